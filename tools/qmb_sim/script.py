"""A file of hazards for a scenario: what goes wrong, where, when and for how long."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from qmb_import.cells import time_of_day_s
from qmb_rail.settings import Positive, Section
from qmb_rail.territory import Territory
from qmb_rail.values import Id, Length, OnTrack
from qmb_rail.yamlfile import Document

# For each kind, the sets of keys that can say where it is.
PLACED_BY = {
    "broken_rail": ({"place"}, {"under"}, {"behind"}),
    "rollout": ({"place"}, {"switch"}),
    "rusty_rail": ({"circuit"},),
    "pull_apart": ({"train", "length_ft"},),
    "dead_wiu": ({"wiu"},),
}
_PLACES = {key for choices in PLACED_BY.values() for keys in choices for key in keys}


TimeOfDay = Annotated[int, BeforeValidator(lambda text: time_of_day_s(str(text)))]


class Scripted(Section):
    kind: Literal["broken_rail", "rollout", "rusty_rail", "pull_apart", "dead_wiu"]
    at_s: TimeOfDay = Field(alias="at")
    for_s: Positive | None = None
    resistance_ohm: Positive | None = None
    place: OnTrack | None = None
    under: Id | None = None
    behind: Id | None = None
    switch: Id | None = None
    circuit: Id | None = None
    train: Id | None = None
    length_ft: Length | None = None
    wiu: Id | None = None

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if {key for key in _PLACES if getattr(self, key)} not in PLACED_BY[self.kind]:
            choices = " or ".join(" with ".join(sorted(keys)) for keys in PLACED_BY[self.kind])
            raise ValueError(f"a {self.kind} is placed by {choices}, and nothing else")
        return self


class Script(Section):
    hazards: tuple[Scripted, ...]


def load_script(
    path: Path, territory: Territory, lengths_ft: dict[str, int]
) -> tuple[Scripted, ...]:
    """`lengths_ft` has each train of the timetable."""
    document = Document(path)
    hazards = document.read_as(Script).hazards
    document.check_each("hazards", (_fault_in(each, territory, lengths_ft) for each in hazards))
    return hazards


def _fault_in(hazard: Scripted, territory: Territory, lengths_ft: dict[str, int]) -> str | None:
    train = hazard.train or hazard.under or hazard.behind
    for name, id, known in (
        ("train", train, lengths_ft),
        ("switch", hazard.switch, territory.switches),
        ("circuit", hazard.circuit, territory.circuits),
        ("WIU", hazard.wiu, territory.wius),
    ):
        if id and id not in known:
            return f"there is no {name} {id}"
    if train and hazard.length_ft and hazard.length_ft >= lengths_ft[train] - 1:
        return f"{train} is only {lengths_ft[train]} ft long"
    return territory.graph.location_fault(hazard.place) if hazard.place else None
