"""An ALTRIOS network: a list of links, each track once for either direction."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import AliasChoices, BaseModel, Field, TypeAdapter, ValidationError

from qmb_import.layouts.groups import groups
from qmb_import.layouts.locations import add_locations
from qmb_import.layouts.survey import (
    CLASSES,
    MPH_PER_MPS,
    End,
    Junction,
    Move,
    Section,
    Speed,
    Survey,
)
from qmb_rail.checks import Fault, Place
from qmb_rail.values import TrainClass
from qmb_rail.yamlfile import Document, problem_of

TRAIN_TYPES: dict[str, TrainClass] = {
    "Freight": "freight",
    "Intermodal": "expedited",
    "Passenger": "passenger",
}
NEIGHBOURS = ("idx_next", "idx_prev", "idx_next_alt", "idx_prev_alt")
Index = Annotated[int, Field(ge=0)]


def _measure(name: str, unit: str = "meters") -> Any:
    """Older files leave the unit off the key."""
    return Field(validation_alias=AliasChoices(f"{name}_{unit}", name), ge=-1e5, le=1e7)


class Elevation(BaseModel):
    offset: float = _measure("offset")
    elev: float = _measure("elev")


class SpeedLimit(BaseModel):
    offset_start: float = _measure("offset_start")
    offset_end: float = _measure("offset_end")
    speed: float = _measure("speed", "meters_per_second")


class SpeedSet(BaseModel):
    speed_limits: list[SpeedLimit] = []
    speed_params: list[Any] | None = None
    train_type: str | None = None


class Link(BaseModel):
    idx_curr: Index
    idx_flip: Index
    idx_next: Index
    idx_next_alt: Index = 0
    idx_prev: Index
    idx_prev_alt: Index = 0
    osm_id: str | None = None
    length: float = _measure("length")
    elevs: list[Elevation] | None = None
    speed_set: SpeedSet | None = None
    speed_sets: dict[str, SpeedSet] | list[SpeedSet] | None = None
    headings: list[Any] | None = None
    cat_power_limits: list[Any] | None = None
    link_idxs_lockout: list[Index] | None = None

    @property
    def is_forward(self) -> bool:
        """Of the two links of a track, the first gives it its id and direction."""
        return not self.idx_flip or self.idx_curr < self.idx_flip

    def end(self, *, is_start: bool) -> End:
        first = self.idx_curr if self.is_forward else self.idx_flip
        return End(f"L{first}", is_start == self.is_forward)

    def sets(self) -> dict[str | None, SpeedSet]:
        """By type of train. None is for every type."""
        if self.speed_set:
            return {None: self.speed_set}
        if isinstance(self.speed_sets, dict):
            return dict(self.speed_sets.items())
        return {each.train_type: each for each in self.speed_sets or ()}


def read_altrios(path: Path, locations: Path | None = None) -> Survey:
    links = _links(Document(path))
    survey = Survey("ALTRIOS", attribution="An ALTRIOS network.")
    if any(link.osm_id and link.osm_id != "0" for link in links.values()):
        survey.attribution += " Track © OpenStreetMap contributors, ODbL."
    for link in links.values():
        if link.is_forward:
            section = _section(survey, link, links.get(link.idx_flip))
            survey.sections[section.id] = section
    survey.junctions = _junctions(survey, links)
    if locations:
        add_locations(survey, {i: e.end(is_start=True) for i, e in links.items()}, locations)
    return survey


def _links(document: Document) -> dict[int, Link]:
    """Link 0 stands for no link. Newer files put a table of tolerances before the list."""
    data = document.data
    top: Place = ()
    if isinstance(data, list) and len(data) == 2 and isinstance(data[1], list):
        data, top = data[1], (1,)
    try:
        listed = TypeAdapter(list[Link]).validate_python(data)
    except ValidationError as error:
        faults = (Fault((*top, *each["loc"]), problem_of(each)) for each in error.errors())
        raise document.refuse(faults) from None
    links = {link.idx_curr: link for link in listed if link.idx_curr}
    broken = [
        Fault((*top, number, key), problem)
        for number, link in enumerate(listed)
        if link.idx_curr
        for key, problem in _faults(link, links)
    ]
    if broken:
        raise document.refuse(broken)
    return links


def _faults(link: Link, links: dict[int, Link]) -> Iterator[tuple[str, str]]:
    if links[link.idx_curr] is not link:
        yield "idx_curr", f"link {link.idx_curr} is listed twice"
    if link.length < 0:
        yield "length_meters", "a length cannot be negative"
    for key in ("idx_flip", *NEIGHBOURS):
        if (index := getattr(link, key)) and index not in links:
            yield key, f"there is no link {index}"
    flip = links.get(link.idx_flip)
    if flip and (flip is link or flip.idx_flip != link.idx_curr):
        yield "idx_flip", f"link {flip.idx_curr} is not this one's other direction"


def _section(survey: Survey, link: Link, flip: Link | None) -> Section:
    account = survey.account
    there = list(_speeds(link))
    back = [
        each._replace(from_m=link.length - each.to_m, to_m=link.length - each.from_m)
        for each in (_speeds(flip) if flip else ())
    ]
    differ = flip is not None and {each.mph for each in there} != {each.mph for each in back}
    sets = link.sets()
    account.count("assumed", "tracks whose speeds differ by direction, given the lower", differ)
    account.count("assumed", "one-way links, taken as two-way", flip is None)
    is_conditional = any(each.speed_params for each in sets.values())
    account.count("assumed", "speed sets for some trains only, applied to all", is_conditional)
    for unknown in sorted(each for each in sets if each and each not in TRAIN_TYPES):
        if sets.keys() & TRAIN_TYPES.keys():
            account.count("left_out", f"speed sets for trains of type {unknown}")
    account.count("left_out", "tracks' headings and coordinates", bool(link.headings))
    account.count("left_out", "catenary power limits", len(link.cat_power_limits or ()))
    if others := [str(each) for each in link.link_idxs_lockout or () if each]:
        words = f"link {link.idx_curr} locks out {', '.join(others)}, but the source does not say"
        account.say("warnings", f"{words} where they cross. Add the diamond by hand.")
    return Section(
        id=link.end(is_start=True).section,
        length_m=link.length,
        name=f"OSM way {link.osm_id}" if link.osm_id and link.osm_id != "0" else "",
        speeds=there + back,
        heights=[(each.offset, each.elev) for each in link.elevs or ()],
    )


def _speeds(link: Link) -> Iterator[Speed]:
    """A set for every type, or for none that we know, holds for all classes."""
    sets = link.sets()
    known = {(TRAIN_TYPES[type],): sets[type] for type in TRAIN_TYPES if type in sets}
    chosen: list[tuple[tuple[TrainClass, ...], SpeedSet]] = [*known.items()]
    chosen += [(CLASSES, each) for type, each in sets.items() if type is None or not known]
    for classes, speed_set in chosen:
        for limit in speed_set.speed_limits:
            yield Speed(limit.offset_start, limit.offset_end, limit.speed * MPH_PER_MPS, classes)


def _junctions(survey: Survey, links: dict[int, Link]) -> list[Junction]:
    # A move is straight on only if neither direction lists it as the alternative.
    is_diverging: dict[Move, bool] = defaultdict(bool)
    for link in links.values():
        for key in NEIGHBOURS:
            if other := links.get(getattr(link, key)):
                is_behind = "prev" in key
                one, two = sorted((link.end(is_start=is_behind), other.end(is_start=not is_behind)))
                is_diverging[one, two] |= key.endswith("alt")
    moves_from: dict[End, list[Move]] = defaultdict(list)
    for move in is_diverging:
        moves_from[move[0]].append(move)
    every_end = (End(id, is_start) for id in survey.sections for is_start in (True, False))
    return [
        Junction(
            id=f"N{number}",
            ends=ends,
            where=f"where links {', '.join(end.section[1:] for end in ends)} meet",
            moves=sorted(
                (m for end in ends for m in moves_from[end]), key=is_diverging.__getitem__
            ),
        )
        for number, ends in enumerate(groups(every_end, is_diverging), start=1)
    ]
