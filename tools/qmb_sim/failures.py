"""The failures of DOT/FRA/ORD-22/30 Tables 7 and 8, and its track outage: scripted, or drawn."""

from collections.abc import Collection, Iterator
from pathlib import Path
from random import Random
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from qmb_rail.settings import Positive, Section
from qmb_rail.territory import Territory
from qmb_rail.values import Id, OnTrack
from qmb_rail.yamlfile import Document
from qmb_sim.script import TimeOfDay

Kind = Literal[
    "wayside",
    "onboard_hardware",
    "onboard_software",
    "radio_link",
    "office",
    "sync_error",
    "speed_enforcement",
    "other_enforcement",
    "initialization_delay",
    "initialization_hardware",
    "track_outage",
]


class Figures(NamedTuple):
    keys: set[str]  # Those that say when and where.
    between_h: float | None  # The mean time between events, for one train, WIU or office.
    repair_h: float


FIGURES: dict[Kind, Figures] = {
    "wayside": Figures({"at", "wiu"}, 14_490, 1.85),
    "onboard_hardware": Figures({"at", "train"}, 12_675, 0.10),
    "onboard_software": Figures({"at", "train"}, 201, 0.33),
    "radio_link": Figures({"at", "train"}, 21_031, 2.00),
    "office": Figures({"at"}, 4231, 0.22),
    "sync_error": Figures({"at", "train"}, 1668, 0.45),
    "speed_enforcement": Figures({"at", "train"}, 4965, 0.10),
    "other_enforcement": Figures({"at", "train"}, 596, 0.10),
    "initialization_delay": Figures({"train"}, 4183, 0.33),
    "initialization_hardware": Figures({"train"}, 45_041, 1.00),
    "track_outage": Figures({"at", "place"}, None, 1.5),
}
SLOW_ORDER_H = 2.5  # From a track defect's report until the gang takes the track.


class Failure(Section):
    kind: Kind
    at_s: TimeOfDay | None = Field(None, alias="at")
    for_s: Positive | None = None
    slow_for_s: Positive | None = None
    train: Id | None = None
    wiu: Id | None = None
    place: OnTrack | None = None

    @model_validator(mode="after")
    def _has_its_keys(self) -> Self:
        given = {"at": self.at_s, "train": self.train, "wiu": self.wiu, "place": self.place}
        keys = FIGURES[self.kind].keys
        if {key for key, value in given.items() if value is not None} != keys:
            raise ValueError(f"kind {self.kind} takes {' and '.join(sorted(keys))}, and no other")
        if self.slow_for_s and self.kind != "track_outage":
            raise ValueError("only a track_outage takes slow_for_s")
        return self

    @property
    def lasts_s(self) -> int:
        return round(self.for_s or FIGURES[self.kind].repair_h * 3600)

    @property
    def slow_s(self) -> int:
        return round(self.slow_for_s or SLOW_ORDER_H * 3600)


class FailureFile(Section):
    failures: tuple[Failure, ...]


class Trip(NamedTuple):
    train: str
    departs_s: int
    running_s: float


def load_failures(path: Path, territory: Territory, trains: Collection[str]) -> tuple[Failure, ...]:
    def fault_in(failure: Failure) -> str | None:
        if failure.train and failure.train not in trains:
            return f"there is no train {failure.train}"
        if failure.wiu and failure.wiu not in territory.wius:
            return f"there is no WIU {failure.wiu}"
        return territory.graph.location_fault(failure.place) if failure.place else None

    document = Document(path)
    failures = document.read_as(FailureFile).failures
    document.check_each("failures", map(fault_in, failures))
    return failures


def draw(trips: Collection[Trip], wius: Collection[str], factor: float, seed: int) -> list[Failure]:
    """Each part has dice of its own, so the same ones fail under every method that is compared."""
    start_s = min(trip.departs_s for trip in trips)
    day_s = max(trip.departs_s + trip.running_s for trip in trips) - start_s
    drawn = []
    for kind, (keys, between_h, _) in FIGURES.items():
        parts: list[tuple[dict[str, Any], float, float]] = [({}, start_s, day_s)]
        if "train" in keys:
            parts = [({"train": each.train}, each.departs_s, each.running_s) for each in trips]
        elif "wiu" in keys:
            parts = [({"wiu": wiu}, start_s, day_s) for wiu in wius]
        for where, from_s, for_s in parts if between_h else ():
            dice = Random(f"{kind} {where} {seed}")
            for after_s in _moments(dice, (between_h or 0) * 3600 / factor, for_s):
                at_s = round(from_s + after_s) if "at" in keys else None
                drawn.append(Failure.model_construct(None, kind=kind, at_s=at_s, **where))
    return drawn


def _moments(dice: Random, mean_s: float, within_s: float) -> Iterator[float]:
    at_s = 0.0
    while (at_s := at_s + dice.expovariate(1 / mean_s)) < within_s:
        yield at_s
