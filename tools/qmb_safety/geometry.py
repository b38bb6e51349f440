"""The checker's own arithmetic. Every stretch of track is a set of numbered feet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

from qmb_rail.layout import Layout
from qmb_rail.values import Extent, Location, OnTrack, Span

Run = tuple[str, range]
"""Some feet of one track. Foot n lies between offsets n and n + 1."""
End = tuple[str, int]
"""A track, and the offset of one of its ends."""


def feet(spans: Iterable[Span]) -> list[Run]:
    return [(s.track, range(min(s.from_ft, s.to_ft), max(s.from_ft, s.to_ft))) for s in spans]


def meet(one: list[Run], other: list[Run]) -> str | None:
    """A place that two sets of feet share, in words."""
    for track, mine in one:
        for theirs_on, theirs in other:
            if track == theirs_on and (first := max(mine.start, theirs.start)) < min(
                mine.stop, theirs.stop
            ):
                return f"{track} {first}"
    return None


def first_outside(inner: list[Run], outer: list[Run]) -> str | None:
    """A foot of `inner` that `outer` lacks, in words."""
    for track, run in inner:
        foot = run.start
        while foot < run.stop:
            cover = next((r for on, r in outer if on == track and foot in r), None)
            if cover is None:
                return f"{track} {foot}"
            foot = cover.stop
    return None


def distance_along(extent: Extent, runs: list[Run]) -> int | None:
    """How far along an extent the first of some feet lies."""
    gone = 0
    for span, (track, mine) in zip(extent, feet(extent), strict=True):
        hits = [
            foot
            for on, run in runs
            if on == track and meet([(track, mine)], [(on, run)])
            for foot in (max(mine.start, run.start), min(mine.stop, run.stop))
        ]
        if hits:
            return gone + min(abs(foot - span.from_ft) for foot in hits)
        gone += len(mine)
    return None


def turned(extent: Extent) -> Extent:
    return tuple(Span(span.track, span.to_ft, span.from_ft) for span in extent[::-1])


class Plan:
    """Switches, diamonds and their zones, worked out afresh from the territory's file."""

    def __init__(self, layout: Layout) -> None:
        self.tracks = {track.id: track for track in layout.tracks}
        self._node_at: dict[End, str] = {}
        ends: dict[str, list[End]] = defaultdict(list)
        for track in layout.tracks:
            for node, offset in ((track.from_node, 0), (track.to_node, track.length_ft)):
                ends[node].append((track.id, offset))
                self._node_at[track.id, offset] = node
        self._ends = ends
        # For each switch and diamond, what each of its ends is called.
        self._legs: dict[str, dict[End, str]] = {}
        clearances = {}
        for switch in layout.switches:
            tracks = (switch.points, switch.normal, switch.reverse)
            self._name_legs(switch.id, zip(tracks, ("points", "normal", "reverse"), strict=True))
            clearances[switch.id] = switch.clearance_ft
        for diamond in layout.diamonds:
            lines = ((track, f"line {n}") for n, line in enumerate(diamond.lines) for track in line)
            self._name_legs(diamond.id, lines)
            clearances[diamond.id] = diamond.clearance_ft
        self.zones = {node: self._zone(node, reach) for node, reach in clearances.items()}
        self.zones_on: dict[str, set[str]] = defaultdict(set)
        for node, legs in self.zones.items():
            for id, _ in (run for runs in legs.values() for run in runs):
                self.zones_on[id].add(node)

    def zones_near(self, runs: list[Run]) -> list[str]:
        return sorted({node for track, _ in runs for node in self.zones_on.get(track, ())})

    def legs_touched(self, node: str, runs: list[Run]) -> set[str]:
        return {leg for leg, zone in self.zones[node].items() if meet(zone, runs)}

    def switches_under(self, extent: Extent) -> Iterator[tuple[str, str]]:
        """Each switch that an extent lies across, and how it would have to lie."""
        for before, after in pairwise(extent):
            arrives, leaves = (before.track, before.to_ft), (after.track, after.from_ft)
            legs = self._legs.get(self._node_at.get(arrives, ""), {})
            if "points" in legs.values():
                used = {legs[arrives], legs.get(leaves, "nowhere")} - {"points"}
                yield self._node_at[arrives], " and ".join(sorted(used))

    def beyond(self, extent: Extent, place: Location) -> Extent | None:
        """What is left of an extent past a place on it, or None if the place is not on it."""
        if not isinstance(place, OnTrack):
            return None
        node = self._node_at.get((place.track, place.offset_ft))
        names = self._ends[node] if node else [(place.track, place.offset_ft)]
        for index, span in enumerate(extent):
            for track, offset in sorted(names, key=lambda name: abs(name[1] - span.from_ft)):
                if track == span.track and (offset - span.from_ft) * (span.to_ft - offset) >= 0:
                    first = (Span(track, offset, span.to_ft),) if offset != span.to_ft else ()
                    return (*first, *extent[index + 1 :])
        return None

    def short_of(self, extent: Extent, place: Location) -> Extent | None:
        """What there is of an extent up to a place on it, or None if the place is not on it."""
        rest = self.beyond(turned(extent), place)
        return None if rest is None else turned(rest)

    def _name_legs(self, node: str, named: Iterable[tuple[str, str]]) -> None:
        legs = self._legs[node] = {}
        for track, name in named:
            legs[next(end for end in self._ends[node] if end[0] == track and end not in legs)] = (
                name
            )

    def _zone(self, node: str, reach_ft: int) -> dict[str, list[Run]]:
        """Each leg's feet. Track that is reached the same way from two legs is "joined"."""
        reached: dict[End, dict[str, int]] = defaultdict(dict)
        stack = [(end, leg, reach_ft) for end, leg in self._legs[node].items()]
        while stack:
            end, leg, left_ft = stack.pop()
            if left_ft > reached[end].get(leg, 0):
                reached[end][leg] = left_ft
                length_ft = self.tracks[end[0]].length_ft
                far = (end[0], length_ft - end[1])
                stack += [
                    (on, leg, left_ft - length_ft)
                    for on in self._onward(far)
                    if left_ft > length_ft
                ]
        zone: dict[str, list[Run]] = defaultdict(list)
        for (track, offset), legs in reached.items():
            length_ft = self.tracks[track].length_ft
            for leg, left_ft in legs.items():
                taken = min(left_ft, length_ft)
                joined = len(legs) > 1 and (track, offset) not in self._legs[node]
                run = range(length_ft - taken, length_ft) if offset else range(taken)
                zone["joined" if joined else leg].append((track, run))
        return dict(zone)

    def _onward(self, arriving: End) -> list[End]:
        node = self._node_at[arriving]
        others = [end for end in self._ends[node] if end != arriving]
        legs = self._legs.get(node)
        if legs is None or legs[arriving] == "points":
            return others
        wanted = legs[arriving] if legs[arriving].startswith("line") else "points"
        return [end for end in others if legs[end] == wanted]
