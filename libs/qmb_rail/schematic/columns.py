"""Left and right: which way each track runs on the panel, and how far along each node is."""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from math import inf

from qmb_rail.graph import Graph, Way

SHORTEST = 44.0  # Room for a turnout's two diagonals. All lengths here are in panel units.


def width_of(length_ft: int) -> float:
    """Long track is shrunk more than short, so that plant stays legible."""
    return max(SHORTEST, 1.1 * length_ft**0.53)


@dataclass
class Part:
    """Track that hangs together."""

    tracks: list[str] = field(default_factory=list)
    rightward: dict[Way, bool] = field(default_factory=dict)  # As each way leaves its node.
    x: dict[str, float] = field(default_factory=dict)
    # The others turn back, as on a loop or wye, or close a ring.
    straight: dict[str, Way] = field(default_factory=dict)  # Each, the way that it runs rightward.


def parts_of(graph: Graph) -> list[Part]:
    parts, done = [], set[str]()
    for track in graph.tracks.values():
        if track.from_node not in done:
            parts.append(part := _orient(graph, Way(track.id, True)))
            _place(graph, part)
            done |= part.x.keys()
    return parts


def behind(graph: Graph, way: Way) -> str:
    return graph.node_ahead(way.opposite)


def _orient(graph: Graph, first: Way) -> Part:
    """A train keeps its direction across the panel as it passes a node.

    Short tracks go first, so that where a loop or wye has to turn back, it does so on a long one.
    A diamond's second line may run either way, so that is left until nothing else decides it.
    """
    part, queue = Part(), [(0.0, first, True)]
    while queue:
        _, way, is_rightward = heapq.heappop(queue)
        if way not in part.rightward:
            for each, same_side in _sides(graph, way).items():
                part.rightward[each] = is_rightward == same_side
                length_ft = graph.tracks[each.track].length_ft
                heapq.heappush(queue, (length_ft, each.opposite, not part.rightward[each]))
            for each in graph.leaving[behind(graph, way)]:
                heapq.heappush(queue, (inf, each, True))
    part.tracks = list(dict.fromkeys(way.track for way in part.rightward))
    return part


def _sides(graph: Graph, way: Way) -> dict[Way, bool]:
    """The ways out of a node that connect with this one, and whether each is on its side."""
    sides, queue = {way: True}, [way]
    for each in queue:
        for across in graph.onward[each.opposite]:
            if across not in sides:
                sides[across] = not sides[each]
                queue.append(across)
    return sides


def _at_natural_widths(graph: Graph, part: Part) -> dict[str, float]:
    """Each node is placed from its nearest neighbour, so that a yard keeps together."""
    found, queue = dict[str, float](), [(0, behind(graph, next(iter(part.rightward))), 0.0)]
    while queue:
        _, node, x = heapq.heappop(queue)
        if node not in found:
            found[node] = x
            for way in graph.leaving[node]:
                length_ft = graph.tracks[way.track].length_ft
                step = width_of(length_ft) * (part.rightward[way] - part.rightward[way.opposite])
                heapq.heappush(queue, (length_ft, graph.node_ahead(way), x + step))
    return found


def _place(graph: Graph, part: Part) -> None:
    onward: dict[str, list[Way]] = defaultdict(list)
    part.x = _at_natural_widths(graph, part)
    for way, is_rightward in part.rightward.items():
        if is_rightward and not part.rightward[way.opposite]:
            onward[behind(graph, way)].append(way)
    order = _left_to_right(graph, part, onward)
    rank = {node: index for index, node in enumerate(order)}
    before: dict[str, list[Way]] = defaultdict(list)
    for node in order:
        onward[node] = [way for way in onward[node] if rank[graph.node_ahead(way)] > rank[node]]
        for way in onward[node]:
            ahead, width = graph.node_ahead(way), width_of(graph.tracks[way.track].length_ft)
            part.x[ahead] = max(part.x[ahead], part.x[node] + width)
            part.straight[way.track] = way
            before[ahead].append(way)
    # No track is now too short. Spurs and turnouts that lead right are drawn in.
    for node in reversed(order):
        if onward[node] and len(onward[node]) >= len(before[node]):
            part.x[node] = min(
                part.x[graph.node_ahead(way)] - width_of(graph.tracks[way.track].length_ft)
                for way in onward[node]
            )
    # Parallel tracks that end at nearly the same place are squared off.
    ends = [node for node in order if len(graph.leaving[node]) == 1]
    edges = {True: min(part.x.values()), False: max(part.x.values())}
    for node in ends:
        edge = edges[part.rightward[graph.leaving[node][0]]]
        part.x[node] = edge if abs(part.x[node] - edge) < 4 * SHORTEST else part.x[node]


def _left_to_right(graph: Graph, part: Part, onward: dict[str, list[Way]]) -> list[str]:
    """Depth first. Where a ring closes, the track that closes it points backward in this order."""
    entered = {graph.node_ahead(way) for ways in onward.values() for way in ways}
    finished, seen = [], set[str]()
    for start in sorted(part.x, key=lambda node: node in entered):
        stack = [] if start in seen else [(start, iter(onward[start]))]
        seen.add(start)
        while stack:
            way = next(stack[-1][1], None)
            if way is None:
                finished.append(stack.pop()[0])
            elif (ahead := graph.node_ahead(way)) not in seen:
                seen.add(ahead)
                stack.append((ahead, iter(onward[ahead])))
    return finished[::-1]
