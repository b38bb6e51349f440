"""Up and down: each run of straight track gets a row, as near its neighbours as there is room."""

import heapq
from bisect import bisect_left, insort
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

from qmb_rail.graph import Graph, Way
from qmb_rail.schematic.columns import SHORTEST, Part, behind

TURN = SHORTEST / 2  # How far along a track goes while it changes rows.
LONGEST_CROSSOVER_FT = 2000
CROSSING_COST = 3
ROWS_TRIED = 40


@dataclass
class Lane:
    """Tracks end to end over joints and normal legs, and the nodes that lie on that line."""

    tracks: list[str]
    nodes: list[str]
    left: float
    right: float
    ties: list[tuple[str, float]] = field(default_factory=list)  # Others' nodes, met at some x.
    row: int | None = None


class Rows:
    def __init__(self, graph: Graph, part: Part) -> None:
        self.of_node: dict[str, int] = {}
        self.of_track: dict[str, int] = {}  # A crossover has none: it goes from node to node.
        self._graph = graph
        self._part = part
        self._taken: dict[int, list[tuple[float, float]]] = defaultdict(list)
        self._turns: dict[str, list[int]] = defaultdict(list)  # Rows that lead off each node.
        lanes = self._lanes()
        self._lane_of = {node: lane for lane in lanes for node in lane.nodes}
        self._spread_from(max(lanes, key=lambda lane: lane.right - lane.left), self._tie(lanes))

    def is_on_line(self, way: Way) -> bool:
        """Whether a way leaves its node straight on."""
        return self._graph.legs.get(behind(self._graph, way), {}).get(way) not in (
            "reverse",
            "second",
        )

    def _lanes(self) -> list[Lane]:
        graph, part, lanes = self._graph, self._part, []
        following = {
            behind(graph, way): way for way in part.straight.values() if self.is_on_line(way)
        }
        reached = {
            graph.node_ahead(w) for w in part.straight.values() if self.is_on_line(w.opposite)
        }
        starts = [(node, following.get(node)) for node in part.x if node not in reached]
        starts += [("", way) for way in part.straight.values() if not self.is_on_line(way)]
        for node, first in starts:
            left = part.x[node] if node or not first else part.x[behind(graph, first)]
            lane, way = Lane([], [node] if node else [], left, left), first
            while way:
                ahead = graph.node_ahead(way)
                lane.tracks.append(way.track)
                lane.right = part.x[ahead]
                lane.nodes += [ahead] if self.is_on_line(way.opposite) else []
                way = following.get(ahead) if self.is_on_line(way.opposite) else None
            lanes.append(lane)
        for id in (id for id in part.tracks if id not in part.straight):
            ways = (Way(id, True), Way(id, False))
            xs = [
                part.x[behind(graph, w)] + (TURN if part.rightward[w] else -TURN) * 3 for w in ways
            ]
            ends = [part.x[behind(graph, way)] for way in ways]
            lanes.append(Lane([id], [], min(*xs, *ends), max(*xs, *ends)))
        return lanes

    def _tie(self, lanes: list[Lane]) -> dict[int, list[Lane]]:
        """Returns each lane's neighbours, by its `id`. A crossover only ties two others."""
        graph, neighbours = self._graph, defaultdict[int, list[Lane]](list)
        for lane in lanes:
            ends = [graph.node_ahead(Way(t, way)) for t in lane.tracks for way in (False, True)]
            others = [node for node in ends if self._lane_of[node] is not lane]
            pairs = [(lane, node) for node in others]
            if self._is_crossover(lane, others):
                pairs = [(self._lane_of[others[0]], others[1])]
                self._lane_of[others[1]].ties.append((others[0], self._part.x[others[0]]))
            for mine, node in pairs:
                mine.ties.append((node, self._part.x[node]))
                neighbours[id(mine)].append(self._lane_of[node])
                neighbours[id(self._lane_of[node])].append(mine)
                if mine is lane and lane.nodes:
                    self._lane_of[node].ties.append((lane.nodes[0], self._part.x[node]))
        return neighbours

    def _is_crossover(self, lane: Lane, ends: list[str]) -> bool:
        if lane.nodes or lane.tracks[0] not in self._part.straight:
            return False
        is_short = self._graph.tracks[lane.tracks[0]].length_ft <= LONGEST_CROSSOVER_FT
        return is_short and self._lane_of[ends[0]] is not self._lane_of[ends[1]]

    def _spread_from(self, longest: Lane, neighbours: dict[int, list[Lane]]) -> None:
        """Short lanes first, so that they lie inside the long ones that run round them."""
        order = count()
        queue = [(0.0, next(order), longest)]
        while queue:
            lane = heapq.heappop(queue)[-1]
            if lane.row is None:
                self._settle(lane)
                for other in neighbours[id(lane)]:
                    heapq.heappush(queue, (other.right - other.left, next(order), other))

    def _settle(self, lane: Lane) -> None:
        ties = [(self.of_node[node], x, node) for node, x in lane.ties if node in self.of_node]
        middle = round(sum(row for row, *_ in ties) / len(ties)) if ties else 0
        near = (middle + step * sign for step in count() for sign in ((1, -1) if step else (1,)))
        free = (row for row in near if self._is_free(row, lane.left - 6, lane.right + 6))
        tried = [row for row, _ in zip(free, range(ROWS_TRIED if ties else 1), strict=False)]
        lane.row = row = min(tried, key=lambda row: sum(self._cost(row, *tie) for tie in ties))
        insort(self._taken[row], (lane.left, lane.right))
        self.of_node |= dict.fromkeys(lane.nodes, row)
        self.of_track |= dict.fromkeys(lane.tracks, row)
        for *_, node in ties:
            self._turns[node].append(row)

    def _cost(self, row: int, other: int, x: float, node: str) -> int:
        between = range(min(row, other) + 1, max(row, other))
        crossed = sum(not self._is_free(each, x - TURN, x + TURN) for each in between)
        # A diamond's second line should come out on the other side.
        same_side = any((each > other) == (row > other) for each in self._turns[node])
        return abs(row - other) + CROSSING_COST * (crossed + same_side)

    def _is_free(self, row: int, left: float, right: float) -> bool:
        taken = self._taken[row]
        index = bisect_left(taken, (right,))
        return index == 0 or taken[index - 1][1] < left
