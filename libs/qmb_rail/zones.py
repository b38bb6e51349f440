"""Zones: the track so near a switch or diamond that trains on different paths would foul."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

from qmb_rail import extents
from qmb_rail.graph import Crossing, Graph, Way, way_of
from qmb_rail.layout import Diamond, Layout, Switch
from qmb_rail.paths import within
from qmb_rail.values import Extent, OnTrack, Span

CACHED_EXTENTS = 128  # The same few PTCEAs and routes are asked about again and again.


@dataclass(frozen=True, slots=True)
class Arm:
    """A piece of a zone, pointing away from its centre."""

    span: Span
    path: str | None  # None where every path uses it, as ahead of a switch's points.
    reaches_edge: bool


@dataclass(frozen=True, slots=True)
class Zone:
    id: str
    control_point: str | None
    clearance_ft: int
    arms: tuple[Arm, ...]

    @property
    def spans(self) -> tuple[Span, ...]:
        return tuple(arm.span for arm in self.arms)

    def paths_of(self, extent: Extent) -> frozenset[str]:
        """The paths on which an extent lies in this zone."""
        return frozenset(
            arm.path for arm in self.arms if arm.path and extents.overlaps(extent, (arm.span,))
        )

    def contains(self, place: OnTrack) -> bool:
        """The edge itself is outside (T1)."""
        return any(
            extents.distances_to((arm.span,), place)
            and not (arm.reaches_edge and place.offset_ft == arm.span.to_ft)
            for arm in self.arms
        )


@dataclass(frozen=True, slots=True)
class Passage:
    """One pass of an extent through a zone."""

    zone: str
    enter_ft: int
    leave_ft: int
    paths: frozenset[str]
    crosses: str | None  # The path on which it passes the centre, if it gets that far.

    def shifted(self, by_ft: int) -> "Passage":
        enter_ft, leave_ft = self.enter_ft + by_ft, self.leave_ft + by_ft
        return Passage(self.zone, enter_ft, leave_ft, self.paths, self.crosses)


def paths_differ(one: frozenset[str], other: frozenset[str]) -> bool:
    """Whether two trains in a zone would be on different paths (A1)."""
    return any(mine != theirs for mine in one for theirs in other)


class Zones:
    def __init__(self, layout: Layout, graph: Graph) -> None:
        self._graph = graph
        self.passages = lru_cache(CACHED_EXTENTS)(self._passages)
        centres: list[Switch | Diamond] = [*layout.switches, *layout.diamonds]
        self.by_id = {centre.id: _build(graph, centre) for centre in centres}
        self._on_track: dict[str, dict[str, Zone]] = defaultdict(dict)
        for zone in self.by_id.values():
            for arm in zone.arms:
                self._on_track[arm.span.track][zone.id] = zone

    def at(self, place: OnTrack) -> Zone | None:
        zones = self._on_track.get(place.track, {}).values()
        return next((zone for zone in zones if zone.contains(place)), None)

    def _passages(self, extent: Extent) -> tuple[Passage, ...]:
        """Every pass of an extent through a zone, nearest first."""
        near = {
            zone.id: zone for span in extent for zone in self._on_track.get(span.track, {}).values()
        }
        crossings = list(self._graph.crossings_along(extent)) if near else []
        found = []
        for zone in near.values():
            for enter_ft, leave_ft in _visits(extent, zone, crossings):
                over = [
                    (at_ft, crossing.path)
                    for at_ft, crossing in crossings
                    if crossing.node == zone.id and enter_ft < at_ft < leave_ft
                ]
                # A loop can cross the centre twice without leaving the zone: that is two passes.
                edges = [enter_ft, *((a + b) // 2 for (a, _), (b, _) in pairwise(over)), leave_ft]
                for index, (start, end) in enumerate(pairwise(edges)):
                    paths = zone.paths_of(extents.cut(extent, start, end))
                    crosses = over[index][1] if over else None
                    found.append(Passage(zone.id, start, end, paths, crosses))
        return tuple(sorted(found, key=lambda passage: (passage.enter_ft, passage.zone)))


def _visits(
    extent: Extent, zone: Zone, crossings: list[tuple[int, Crossing]]
) -> list[extents.Interval]:
    """A path may clip a zone twice in a short way, as beside a scissors. That is one visit."""
    visits: list[extents.Interval] = []
    for enter_ft, leave_ft in extents.overlaps(extent, zone.spans):
        if visits and enter_ft - visits[-1][1] <= 4 * zone.clearance_ft:
            first_ft = visits[-1][0]
            crossed = sum(
                each.node == zone.id and first_ft < at < leave_ft for at, each in crossings
            )
            if (
                crossed < 2
                and extents.first_repeat_ft(extents.cut(extent, first_ft, leave_ft)) is None
            ):
                enter_ft = visits.pop()[0]
        visits.append((enter_ft, leave_ft))
    return visits


def interlocked(passages: Iterable[Passage]) -> list[extents.Interval]:
    """The stretches that zones cover, with those that overlap or touch run together."""
    return extents.merge((passage.enter_ft, passage.leave_ft) for passage in passages)


def _build(graph: Graph, centre: Switch | Diamond) -> Zone:
    legs = graph.legs[centre.id]
    arms = [
        Arm(span, path, reaches_edge=left_ft == 0)
        for leg, path in legs.items()
        for span, left_ft in within(graph, graph.start_of(leg), centre.clearance_ft)
    ]
    paths: dict[Way, set[str | None]] = defaultdict(set)
    for arm in arms:
        paths[way_of(arm.span)].add(arm.path)

    def settled(arm: Arm) -> Arm:
        """Where two legs have joined again, the track belongs to both paths."""
        way = way_of(arm.span)
        return replace(arm, path=None) if len(paths[way]) > 1 and way not in legs else arm

    powered = isinstance(centre, Switch) and centre.kind == "power"
    control_point = centre.control_point or (centre.id if powered else None)
    return Zone(centre.id, control_point, centre.clearance_ft, tuple(map(settled, arms)))
