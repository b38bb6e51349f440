"""Control blocks: the track between neighbouring control points, used one way at a time (X6)."""

from collections.abc import Iterator
from dataclasses import dataclass

from qmb_rail import extents
from qmb_rail.graph import Graph, Way, way_of
from qmb_rail.values import Extent, Span
from qmb_rail.zones import Zones


@dataclass(frozen=True, slots=True)
class Block:
    id: str  # That of its first track.
    extent: Extent
    ends: tuple[str, str]  # Control points, or nodes where the track ends without one.
    is_ring: bool

    def __str__(self) -> str:
        return f"{self.id} between {self.ends[0]} and {self.ends[1]}"

    def faces(self, mine: Span, theirs: Span) -> bool:
        """Whether two spans, measured along the block, run toward each other."""
        if mine.forward == theirs.forward:
            return False
        ahead = theirs.from_ft > mine.from_ft if mine.forward else theirs.from_ft < mine.from_ft
        return ahead or self.is_ring


class Blocks:
    def __init__(self, graph: Graph, zones: Zones) -> None:
        self._graph = graph
        self._control_points = {
            zone.id: zone.control_point for zone in zones.by_id.values() if zone.control_point
        }
        self.by_id: dict[str, Block] = {}
        self._places: dict[str, tuple[Block, int, Span]] = {}
        for track in graph.tracks:
            if track not in self._places:
                block = self.by_id[track] = self._trace(Way(track, True))
                for start_ft, span in extents.measured(block.extent):
                    self._places[span.track] = (block, start_ft, span)

    def of(self, track: str) -> Block:
        return self._places[track][0]

    def along(self, extent: Extent) -> Iterator[tuple[Block, Span]]:
        """Each span again, measured along its block as though the block were one track."""
        for span in extent:
            block, start_ft, whole = self._places[span.track]
            from_ft = start_ft + abs(span.from_ft - whole.from_ft)
            yield block, Span(block.id, from_ft, start_ft + abs(span.to_ft - whole.from_ft))

    def _trace(self, seed: Way) -> Block:
        ahead, is_ring = self._follow(seed)
        behind = [] if is_ring else self._follow(seed.opposite)[0][1:]
        ways = [*(way.opposite for way in reversed(behind)), *ahead]
        extent = tuple(map(self._graph.whole, ways))
        ends = self._end_of(way_of(extent[0]).opposite), self._end_of(way_of(extent[-1]))
        return Block(seed.track, extent, ends, is_ring)

    def _end_of(self, way: Way) -> str:
        node = self._graph.node_ahead(way)
        return self._control_points.get(node, node)

    def _follow(self, start: Way) -> tuple[list[Way], bool]:
        ways = [start]
        while (onward := self._straight_on(ways[-1])) and onward != start:
            ways.append(onward)
        return ways, onward == start

    def _straight_on(self, way: Way) -> Way | None:
        """A block runs on over joints, diamonds, and hand-throw switches that lie normal."""
        if self._graph.node_ahead(way) in self._control_points:
            return None
        for onward in self._graph.onward[way]:
            crossing = self._graph.crossings.get((way, onward))
            if crossing is None or crossing.path != "reverse":
                return onward
        return None
