"""An OSRD infrastructure in RailJSON."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from qmb_import.layouts.survey import MPH_PER_MPS, End, Junction, Section, Speed, Survey
from qmb_rail.textfile import BadFile, read_text
from qmb_rail.yamlfile import problem_of

# The ports that each built-in type of switch joins, the straight moves first.
MOVES = {
    "link": [("A", "B")],
    "point_switch": [("A", "B1"), ("A", "B2")],
    "crossing": [("A1", "B1"), ("A2", "B2")],
    "single_slip_switch": [("A1", "B1"), ("A2", "B2"), ("A1", "B2")],
    "double_slip_switch": [("A1", "B1"), ("A2", "B2"), ("A1", "B2"), ("A2", "B1")],
}
Metres = Annotated[float, Field(ge=0, le=1e7)]


class Part(BaseModel):
    id: str
    extensions: dict[str, dict[str, Any] | None] | None = None

    def label(self, *keys: str) -> str:
        given = {k: v for each in (self.extensions or {}).values() for k, v in (each or {}).items()}
        return " ".join(str(given[key]) for key in keys if given.get(key))


class Slope(BaseModel):
    begin: Metres
    end: Metres
    gradient: float = Field(ge=-1000, le=1000)  # Per thousand.


class TrackSection(Part):
    length: Metres
    slopes: list[Slope] = []
    curves: list[Any] = []
    loading_gauge_limits: list[Any] | None = None


class Port(BaseModel):
    track: str
    endpoint: Literal["BEGIN", "END"]


class Switch(Part):
    switch_type: str
    ports: dict[str, Port]


class Connection(BaseModel):
    src: str
    dst: str


class SwitchType(Part):
    groups: dict[str, list[Connection]]


class Range(BaseModel):
    track: str
    begin: Metres
    end: Metres
    applicable_directions: str = "BOTH"


class SpeedSection(Part):
    speed_limit: float | None = Field(None, ge=0, le=1e4)
    speed_limit_by_tag: dict[str, Any] = {}
    on_routes: list[str] | None = None
    track_ranges: list[Range]


class Spot(BaseModel):
    id: str = ""
    track: str
    position: Metres


class OperationalPoint(Part):
    name: str = ""
    parts: list[Spot]


class Link(Part):
    """How older versions join two tracks."""

    src: Port
    dst: Port


class Infra(BaseModel):
    model_config = ConfigDict(extra="allow")

    track_sections: list[TrackSection]
    switches: list[Switch] = []
    track_section_links: list[Link] = []
    extended_switch_types: list[SwitchType] = []
    switch_types: list[SwitchType] = []
    speed_sections: list[SpeedSection] = []
    detectors: list[Spot] = []
    buffer_stops: list[Spot] = []
    operational_points: list[OperationalPoint] = []


def read_railjson(path: Path) -> Survey:
    try:
        infra = Infra.model_validate_json(read_text(path))
    except ValidationError as error:
        faults = [
            f"{'.'.join(map(str, each['loc']))}: {problem_of(each)}" if each["loc"] else each["msg"]
            for each in error.errors()
        ]
        raise BadFile(path, faults) from None
    infra.switches += [
        Switch(id=each.id, switch_type="link", ports={"A": each.src, "B": each.dst})
        for each in infra.track_section_links
    ]
    if faults := list(_faults(infra)):
        raise BadFile(path, faults)
    survey = Survey("RailJSON", attribution="An OSRD infrastructure in RailJSON.")
    survey.sections = {each.id: _section(survey, each) for each in infra.track_sections}
    _add_speeds(survey, infra)
    _add_switches(survey, infra)
    _add_ends(survey, infra)
    for detector in infra.detectors:
        survey.sections[detector.track].detectors.append((detector.position, detector.id))
    for point in infra.operational_points:
        survey.account.count("kept", "operational points, in their tracks' names")
        for section in (survey.sections[part.track] for part in point.parts):
            section.name += f" ({point.name or point.label('name') or point.id})"
    for key, rest in (infra.model_extra or {}).items():
        survey.account.count("left_out", key[:70], len(rest) if isinstance(rest, list) else 0)
    return survey


def _faults(infra: Infra) -> Iterator[str]:
    lengths = {each.id: each.length for each in infra.track_sections}
    for id, count in Counter(each.id for each in infra.track_sections).items():
        if count > 1:
            yield f"track_sections: the id {id!r} is used twice"
    spots = [(f"detector {each.id!r}", each) for each in infra.detectors]
    spots += [(f"buffer stop {each.id!r}", each) for each in infra.buffer_stops]
    spots += [(f"point {p.id!r}", each) for p in infra.operational_points for each in p.parts]
    ports = [(f"switch {s.id!r}", each) for s in infra.switches for each in s.ports.values()]
    ranges = [(f"speed section {s.id!r}", r) for s in infra.speed_sections for r in s.track_ranges]
    for owner, track in ((owner, each.track) for owner, each in spots + ports + ranges):
        if track not in lengths:
            yield f"{owner}: there is no track {track!r}"
    for owner, spot in spots:
        if spot.position > lengths.get(spot.track, spot.position) + 1:
            yield f"{owner}: {spot.position:g} m is past the end of {spot.track!r}"
    for (track, endpoint), count in Counter((p.track, p.endpoint) for _, p in ports).items():
        if count > 1:
            yield f"switches: the {endpoint} of track {track!r} is joined to {count} ports"


def _section(survey: Survey, track: TrackSection) -> Section:
    survey.account.count("left_out", "curves", len(track.curves))
    survey.account.count("left_out", "loading gauge limits", len(track.loading_gauge_limits or ()))
    marks = {at for slope in track.slopes for at in (slope.begin, slope.end) if at < track.length}
    heights = [(0.0, 0.0)] if marks else []
    for near, far in pairwise(sorted({0, *marks, track.length}) if marks else ()):
        gradient = sum(
            s.gradient for s in track.slopes if min(s.begin, s.end) <= near < max(s.begin, s.end)
        )
        heights.append((far, heights[-1][1] + (far - near) * gradient / 1000))
    return Section(track.id, track.length, track.label("line_name", "track_name"), heights=heights)


def _add_speeds(survey: Survey, infra: Infra) -> None:
    account = survey.account
    for each in infra.speed_sections:
        account.count("left_out", "speed limits by train tag", len(each.speed_limit_by_tag))
        if each.speed_limit is not None:
            is_partial = bool(each.on_routes) or any(
                part.applicable_directions != "BOTH" for part in each.track_ranges
            )
            account.count(
                "assumed", "limits for one direction or route, applied to all", is_partial
            )
            for part in each.track_ranges:
                from_m, to_m = sorted((part.begin, part.end))
                speed = Speed(from_m, to_m, each.speed_limit * MPH_PER_MPS)
                survey.sections[part.track].speeds.append(speed)


def _add_switches(survey: Survey, infra: Infra) -> None:
    types = MOVES | {
        type.id: [(each.src, each.dst) for group in type.groups.values() for each in group]
        for type in infra.switch_types + infra.extended_switch_types
    }
    for switch in infra.switches:
        ends = {name: End(p.track, p.endpoint == "BEGIN") for name, p in switch.ports.items()}
        junction = Junction(switch.id, [*ends.values()], f"at switch {switch.id}")
        junction.name = switch.label("label")
        pairs = types.get(switch.switch_type)
        if pairs is None:
            junction.doubt = f"its type, {switch.switch_type}, is not defined"
        elif {port for pair in pairs for port in pair} != ends.keys():
            junction.doubt = f"its ports are not those of a {switch.switch_type}"
        else:
            junction.moves = [(ends[one], ends[other]) for one, other in pairs]
        survey.junctions.append(junction)


def _add_ends(survey: Survey, infra: Infra) -> None:
    """OSRD wants a buffer stop wherever the data ends, so one does not mark a real dead end."""
    joined = {end for junction in survey.junctions for end in junction.ends}
    stops: dict[str, list[float]] = {id: [] for id in survey.sections}
    for stop in infra.buffer_stops:
        stops[stop.track].append(stop.position)
    for id, section in survey.sections.items():
        inner = sorted(stops[id])
        for end in (End(id, True), End(id, False)):
            if end not in joined:
                side = "begin" if end.is_start else "end"
                survey.junctions.append(Junction(f"{id}_{side}", [end], f"at the {side} of {id}"))
                if inner:
                    inner.pop(0 if end.is_start else -1)
                    survey.account.count("assumed", "buffer stops at tracks' ends, taken as open")
        section.buffer_stops = inner
