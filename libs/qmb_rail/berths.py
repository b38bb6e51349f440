"""Berths: places where a train can stand while others get by, such as a siding."""

from dataclasses import dataclass

from qmb_rail import extents
from qmb_rail.blocks import Block, Blocks
from qmb_rail.graph import Graph, Way, way_of
from qmb_rail.values import Extent
from qmb_rail.zones import Zones


@dataclass(frozen=True, slots=True)
class Berth:
    block: Block
    approach: Extent  # From the block's start to the stopping place.
    length_ft: int  # Between the zones.


class Berths:
    def __init__(self, graph: Graph, zones: Zones, blocks: Blocks) -> None:
        self._graph = graph
        self._zones = zones
        self._blocks = blocks
        self._entered_by: dict[Way, Berth | None] = {}

    def entered_by(self, way: Way) -> Berth | None:
        """The berth in the block that starts with this way, if there is one."""
        if way not in self._entered_by:
            self._entered_by[way] = self._find(way)
        return self._entered_by[way]

    def shelters(self, standing: Extent) -> bool:
        """Whether a train stands wholly within a berth."""
        block = self._blocks.of(standing[0].track)
        return (
            all(self._blocks.of(span.track) is block for span in standing)
            and not self._zones.passages(standing)
            and self.entered_by(way_of(block.extent[0])) is not None
        )

    def _find(self, way: Way) -> Berth | None:
        block = self._blocks.of(way.track)
        whole = block.extent if way_of(block.extent[0]) == way else extents.reverse(block.extent)
        inside_plant = block.ends[0] == block.ends[1]
        if way_of(whole[0]) != way or inside_plant or not self._has_way_round(block):
            return None
        zones = [self._zones.by_id[passage.zone] for passage in self._zones.passages(whole)]
        clear = extents.gaps(whole, (span for zone in zones for span in zone.spans))
        if not clear:
            return None
        start_ft, end_ft = max(clear, key=lambda stretch: stretch[1] - stretch[0])
        return Berth(block, extents.cut(whole, 0, end_ft), end_ft - start_ft)

    def _has_way_round(self, block: Block) -> bool:
        graph, own = self._graph, {span.track for span in block.extent}
        goal = graph.node_ahead(way_of(block.extent[-1]))
        nodes = [graph.node_ahead(way_of(block.extent[0]).opposite)]
        seen = set(nodes)
        for node in nodes:
            if node == goal:
                return True
            for way in graph.leaving[node]:
                if way.track not in own and (onward := graph.node_ahead(way)) not in seen:
                    seen.add(onward)
                    nodes.append(onward)
        return False
