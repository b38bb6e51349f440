"""OpenStreetMap: ways are cut where they meet, and joined where nothing about them changes."""

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from qmb_import.layouts import bearings
from qmb_import.layouts.osm_file import Tags, read_railway
from qmb_import.layouts.survey import (
    CLASSES,
    UNKNOWN_MPH,
    End,
    Junction,
    Section,
    Speed,
    Survey,
)

ATTRIBUTION = "© OpenStreetMap contributors, under the Open Database License (ODbL)."
ASSUMED_MPH = {"main": 50, "branch": 25, "crossover": 25, "siding": 20}
ASSUMED_MPH |= dict.fromkeys(("yard", "spur", "industrial"), 10)
MPH_PER = {"mph": 1, "km/h": 1 / 1.609344, "": 1 / 1.609344}
DIRECTIONS = ("", ":forward", ":backward")
UNDERSTOOD_NODES = {"switch", "railway_crossing", "buffer_stop", "vacancy_detection"}
SIGHTING_M = 10  # A leg's bearing is taken this far out, past any kink in the drawing.
HAIRPIN = 120


class Kind(NamedTuple):
    """All that we take from a way's tags."""

    name: str
    use: str
    is_lesser: bool
    mph: float | None
    freight_mph: float | None


def read_osm(path: Path, format: str, railways: Collection[str]) -> Survey:
    survey = Survey("OpenStreetMap", ATTRIBUTION)
    Tracer(survey, path, format, railways).trace()
    survey.account.say("assumed", "level track, since the source has no grades")
    return survey


class Tracer:
    def __init__(self, survey: Survey, path: Path, format: str, railways: Collection[str]) -> None:
        self._survey, self._account = survey, survey.account
        railway = read_railway(path, format, railways, survey.account)
        self._points, self._tags = railway.points, railway.node_tags
        self._edges: dict[int, dict[int, tuple[int, Kind]]] = defaultdict(dict)
        self._traced: set[tuple[int, int]] = set()
        self._legs: dict[int, dict[End, int]] = defaultdict(dict)  # Each with its next node.
        for way, (nodes, tags) in sorted(railway.ways.items()):
            self._add_way(way, nodes, self._kind(way, tags))

    def trace(self) -> None:
        stops = dict.fromkeys(node for node in self._edges if self._ends_sections(node))
        for node in [*stops, *self._edges]:  # What is left after the stops is plain rings.
            for onward in self._edges[node]:
                if (node, onward) not in self._traced:
                    self._add_section([node, onward], stops)
        west_first = sorted(self._legs, key=lambda node: self._points[node].lon)
        self._survey.junctions = [self._junction(node) for node in west_first]
        for tags in self._tags.values():
            if tags["railway"] not in UNDERSTOOD_NODES:
                self._account.count("left_out", f"nodes tagged railway={tags['railway'][:40]}")

    def _kind(self, way: int, tags: Tags) -> Kind:
        def lowest(key: str) -> float | None:
            found = []
            for text in filter(None, (tags.get(key + each) for each in DIRECTIONS)):
                for part in text.lower().split(";"):
                    if match := re.fullmatch(r"\s*(\d{1,3}(?:\.\d+)?)\s*(mph|km/h|)\s*", part):
                        found.append(float(match[1]) * MPH_PER[match[2]])
                    else:
                        self._account.say("warnings", f"way {way}: {key} {part!r} is no speed.")
            return min(found, default=None)

        use = tags.get("service") or tags.get("usage", "")
        name = " ".join(filter(None, (tags.get("name"), tags.get("railway:track_ref"))))
        self._account.count(
            "assumed", "one-way tracks, taken as two-way", tags.get("oneway") == "yes"
        )
        return Kind(name, use, "service" in tags, lowest("maxspeed"), lowest("maxspeed:freight"))

    def _add_way(self, way: int, nodes: list[int], kind: Kind) -> None:
        if len(set(nodes)) < 2:
            self._account.say("warnings", f"way {way} has no length, and is left out.")
        for one, other in pairwise(nodes):
            if one not in self._points or other not in self._points:
                self._account.say("warnings", f"way {way} is cut where the file lacks its nodes.")
            elif other in self._edges[one]:
                self._account.count("left_out", "pieces of way drawn on top of another")
            elif one != other:
                self._edges[one][other] = self._edges[other][one] = way, kind

    def _ends_sections(self, node: int) -> bool:
        edges, tag = self._edges[node], self._tags.get(node, {}).get("railway")
        if len(edges) != 2 or tag in ("buffer_stop", "turntable"):
            return True
        (way, kind), (other_way, other_kind) = edges.values()
        return kind != other_kind or (way != other_way and self._is_hairpin(node))

    def _is_hairpin(self, node: int) -> bool:
        """As at a turnout whose third leg is not in the file."""
        return bearings.turn(*(self._bearing(node, each) for each in self._edges[node])) > HAIRPIN

    def _add_section(self, nodes: list[int], stops: Collection[int]) -> None:
        while nodes[-1] not in stops and nodes[-1] != nodes[0]:
            nodes.append(next(each for each in self._edges[nodes[-1]] if each != nodes[-2]))
        self._traced.update(pairwise(nodes), pairwise(reversed(nodes)))
        way, kind = self._edges[nodes[0]][nodes[1]]
        steps_m = (self._points[a].distance_m(self._points[b]) for a, b in pairwise(nodes))
        offsets_m = [0.0, *accumulate(steps_m)]
        length_m, number = offsets_m[-1], 1
        while (id := f"w{way}" + (f"-{number}" if number > 1 else "")) in self._survey.sections:
            number += 1
        limits = ((kind.mph, CLASSES), (kind.freight_mph, CLASSES[:2]))
        self._survey.sections[id] = Section(
            id=id,
            length_m=length_m,
            name=kind.name,
            speeds=[Speed(0, length_m, mph, classes) for mph, classes in limits if mph is not None],
            assumed_mph=ASSUMED_MPH.get(kind.use, UNKNOWN_MPH),
            detectors=[
                (at_m, f"n{node}")
                for at_m, node in zip(offsets_m, nodes, strict=True)
                if self._tags.get(node, {}).get("railway") == "vacancy_detection"
            ],
        )
        self._legs[nodes[0]][End(id, True)] = nodes[1]
        self._legs[nodes[-1]][End(id, False)] = nodes[-2]

    def _junction(self, node: int) -> Junction:
        legs, tags, point = self._legs[node], self._tags.get(node, {}), self._points[node]
        where = f"at node {node} ({point.lat:.6f}, {point.lon:.6f})"
        junction = Junction(
            f"n{node}", [*legs], where, name=tags.get("name") or tags.get("ref", "")
        )
        if tags.get("railway") == "buffer_stop" and len(legs) <= 2:
            junction.is_buffer_stop = True
        elif tags.get("railway") in ("turntable", "traverser", "buffer_stop"):
            junction.doubt = f"it is tagged as a {tags['railway']}"
        elif len(legs) == 2:
            junction.moves = (
                [] if self._is_hairpin(node) else [(junction.ends[0], junction.ends[1])]
            )
        elif len(legs) > 2:
            self._judge(junction, node, tags)
        if len(legs) > 1 and not (junction.moves or junction.doubt or junction.is_buffer_stop):
            junction.doubt = f"its {len(legs)} legs lie like no turnout, diamond or slip"
        return junction

    def _judge(self, junction: Junction, node: int, tags: Tags) -> None:
        legs, switch = self._legs[node], tags.get("railway:switch", "")
        out = {end: self._bearing(node, onward) for end, onward in legs.items()}
        lesser = {end for end, onward in legs.items() if self._edges[node][onward][1].is_lesser}
        if tags.get("railway") == "railway_crossing":
            junction.moves = bearings.diamond(out) if len(legs) == 4 else []
        elif len(legs) <= 4 and (moves := bearings.turnout(out, lesser)):
            junction.moves = moves
            self._account.count("assumed", "turnouts whose legs were told by their angles")
        elif len(legs) == 4 and switch == "double_slip":
            junction.moves = bearings.double_slip(out)
        elif len(legs) == 4 and (moves := bearings.diamond(out)):
            junction.moves = moves
            if switch or tags.get("railway") == "switch":
                words = "has slip roads that its tags do not place, so it is a plain diamond"
                self._account.say("warnings", f"The crossing {junction.where} {words}.")
            else:
                self._account.count("assumed", "untagged crossings, taken as diamonds")

    def _bearing(self, node: int, onward: int) -> float:
        """It stops at the next junction, unless that is too close to show a direction."""
        start, before = self._points[node], node
        for _ in range(100):
            gone_m = start.distance_m(self._points[onward])
            ahead = [each for each in self._edges[onward] if each not in (before, node)]
            if gone_m >= SIGHTING_M or not ahead or (len(ahead) > 1 and gone_m > 0.05):
                break
            before, onward = onward, ahead[0]
        return start.bearing(self._points[onward])
