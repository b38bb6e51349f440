"""Which track leads to which (T2)."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from qmb_rail import extents
from qmb_rail.layout import Layout
from qmb_rail.values import Extent, Location, OnTrack, Outside, Span, TrainClass


class Way(NamedTuple):
    """A track, and a direction along it."""

    track: str
    forward: bool

    @property
    def opposite(self) -> "Way":
        return Way(self.track, not self.forward)


class Facing(NamedTuple):
    """A place, and the direction in which a train there would move."""

    way: Way
    offset_ft: int


class Crossing(NamedTuple):
    """A move over a switch, whose `path` is its position, or over one line of a diamond."""

    node: str
    path: str


def way_of(span: Span) -> Way:
    return Way(span.track, span.forward)


def facing_on(extent: Extent) -> Facing:
    """Onward from an extent's front."""
    return Facing(way_of(extent[-1]), extent[-1].to_ft)


def facing_back(extent: Extent) -> Facing:
    """Backward from an extent's rear."""
    return Facing(way_of(extent[0]).opposite, extent[0].from_ft)


def ways_out(layout: Layout) -> dict[str, list[Way]]:
    """For each node, the ways that lead away from it."""
    leaving = defaultdict(list)
    for track in layout.tracks:
        leaving[track.from_node].append(Way(track.id, True))
        leaving[track.to_node].append(Way(track.id, False))
    return dict(leaving)


class Graph:
    """The moves that a checked layout allows."""

    def __init__(self, layout: Layout) -> None:
        self.tracks = {track.id: track for track in layout.tracks}
        self.boundaries = frozenset(layout.boundaries)
        self.leaving = ways_out(layout)
        self.onward: dict[Way, list[Way]] = {
            way: [] for ways in self.leaving.values() for way in ways
        }
        self._wholes = {
            Way(each.id, forward): Span(each.id, *(0, each.length_ft)[:: 1 if forward else -1])
            for each in layout.tracks
            for forward in (True, False)
        }
        self.crossings: dict[tuple[Way, Way], Crossing] = {}
        # Each switch's and diamond's legs, with the path that each lies on. Points lie on both.
        self.legs: dict[str, dict[Way, str | None]] = {}

        for switch in layout.switches:
            points, normal, reverse = self._legs(
                switch.id, switch.points, switch.normal, switch.reverse
            )
            self.legs[switch.id] = {points: None, normal: "normal", reverse: "reverse"}
            self._connect(points, normal, Crossing(switch.id, "normal"))
            self._connect(points, reverse, Crossing(switch.id, "reverse"))
        for diamond in layout.diamonds:
            a, b, c, d = self._legs(diamond.id, *diamond.lines[0], *diamond.lines[1])
            self.legs[diamond.id] = {a: "first", b: "first", c: "second", d: "second"}
            self._connect(a, b, Crossing(diamond.id, "first"))
            self._connect(c, d, Crossing(diamond.id, "second"))
        for node, ways in self.leaving.items():
            if node not in self.legs and len(ways) == 2:
                self._connect(ways[0], ways[1], None)

    def _legs(self, node: str, *tracks: str) -> list[Way]:
        """A loop with both ends at the node is named twice, its `from` end first."""
        unused = list(self.leaving[node])
        return [unused.pop([way.track for way in unused].index(track)) for track in tracks]

    def _connect(self, one: Way, other: Way, crossing: Crossing | None) -> None:
        for arriving, departing in ((one.opposite, other), (other.opposite, one)):
            self.onward[arriving].append(departing)
            if crossing:
                self.crossings[arriving, departing] = crossing

    def whole(self, way: Way) -> Span:
        return self._wholes[way]

    def rest(self, facing: Facing) -> Span:
        """What is left of the track ahead. It is empty at the track's end."""
        return Span(facing.way.track, facing.offset_ft, self.whole(facing.way).to_ft)

    def start_of(self, way: Way) -> Facing:
        return Facing(way, self.whole(way).from_ft)

    def node_ahead(self, way: Way) -> str:
        track = self.tracks[way.track]
        return track.to_node if way.forward else track.from_node

    def entrance(self, boundary: str) -> Facing:
        return self.start_of(self.leaving[boundary][0])

    def crossings_along(self, extent: Extent) -> Iterator[tuple[int, Crossing]]:
        """Each switch and diamond that an extent passes over, with its distance from the rear."""
        for (_, before), (at_ft, after) in pairwise(extents.measured(extent)):
            if crossing := self.crossings.get((way_of(before), way_of(after))):
                yield at_ft, crossing

    def running_time(self, extent: Extent, train_class: TrainClass) -> float:
        """At track speed, in feet per mph: it serves only to compare paths."""
        return sum(
            span.length_ft / self.tracks[span.track].speed_for(train_class) for span in extent
        )

    def aliases(self, place: Location) -> list[OnTrack]:
        """Every name for a place: a node can be given by any of the tracks that meet there."""
        if isinstance(place, Outside):
            if place.beyond_ft:
                return []
            node = place.boundary
        elif place.offset_ft in (0, self.tracks[place.track].length_ft):
            node = self.node_ahead(Way(place.track, place.offset_ft > 0))
        else:
            return [place]
        return [OnTrack(way.track, self.whole(way).from_ft) for way in self.leaving[node]]

    def distances_to(self, extent: Extent, place: Location) -> list[int]:
        return sorted(
            {at for alias in self.aliases(place) for at in extents.distances_to(extent, alias)}
        )

    def location_fault(self, place: Location) -> str | None:
        """Why a location is not in this territory, or None if it is."""
        if isinstance(place, Outside):
            known = place.boundary in self.boundaries
            return None if known else f"there is no boundary {place.boundary}"
        track = self.tracks.get(place.track)
        if track is None:
            return f"there is no track {place.track}"
        if place.offset_ft > track.length_ft:
            return f"{place} is past the end of {track.id}, which is {track.length_ft} ft long"
        return None

    def spans_fault(self, spans: Extent) -> str | None:
        """Why some spans, which need not join up, are not all track of this territory."""
        for span in spans:
            if fault := self.location_fault(OnTrack(span.track, span.high_ft)):
                return fault
            if not span.length_ft:
                return f"{span} is empty"
        return None

    def extent_fault(self, extent: Extent) -> str | None:
        """Why an extent could not be a PTCEA, or None if it could."""
        if fault := self.spans_fault(extent):
            return fault
        for before, after in pairwise(extent):
            if not self.leads_to(before, after):
                return f"{before} does not lead to {after}"
        return None if extents.first_repeat_ft(extent) is None else "it overlaps itself"

    def leads_to(self, before: Span, after: Span) -> bool:
        arriving, departing = way_of(before), way_of(after)
        return extents.continues(before, after) or (
            before.to_ft == self.whole(arriving).to_ft
            and after.from_ft == self.whole(departing).from_ft
            and departing in self.onward[arriving]
        )
