"""Searches over the track graph. Each visits a way once, so each ends on rings and loops (T2)."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count

from qmb_rail import extents
from qmb_rail.graph import Facing, Graph
from qmb_rail.values import Extent, Location, OnTrack, Outside, Span, TrainClass


def find_path(
    graph: Graph,
    start: Facing,
    to: Location,
    *,
    train_class: TrainClass | None = None,
    via: Sequence[str] = (),
) -> Extent | None:
    """The fastest path for a class of train, or the shortest if no class is given.

    It passes the `via` tracks in their order, and is empty only for a
    train already at the boundary that it is to leave by: from a place to itself, it goes round.
    """
    goals = _goals(graph, to)
    at_node = None if graph.rest(start).length_ft else graph.node_ahead(start.way)
    if isinstance(to, Outside) and at_node == to.boundary:
        return ()

    def cost(span: Span) -> float:
        return span.length_ft / (
            graph.tracks[span.track].speed_for(train_class) if train_class else 1
        )

    order = count()
    # A step with no way on is an arrival.
    queue: list[tuple[float, int, Facing | None, int, Extent]] = [(0, next(order), start, 0, ())]
    most_passed: dict[tuple[Facing, bool], int] = {}
    while queue:
        spent, _, facing, passed, path = heapq.heappop(queue)
        if facing is None:
            return extents.join(path)
        if most_passed.get((facing, bool(path)), -1) >= passed:
            continue  # A faster path got here, with no less of `via` behind it.
        most_passed[facing, bool(path)] = passed
        if passed < len(via) and via[passed] == facing.way.track:
            passed += 1
        rest = graph.rest(facing)
        for goal in goals:
            ahead = goal.track == rest.track and rest.low_ft <= goal.offset_ft <= rest.high_ft
            if ahead and passed == len(via) and goal.offset_ft != rest.from_ft:
                last = Span(rest.track, rest.from_ft, goal.offset_ft)
                heapq.heappush(queue, (spent + cost(last), next(order), None, 0, (*path, last)))
        spent, path = spent + cost(rest), (*path, rest)
        for way in graph.onward[facing.way]:
            heapq.heappush(queue, (spent, next(order), graph.start_of(way), passed, path))
    return None


def _goals(graph: Graph, to: Location) -> list[OnTrack]:
    return graph.aliases(Outside(to.boundary) if isinstance(to, Outside) else to)


def within(graph: Graph, start: Facing, distance_ft: int) -> Iterator[tuple[Span, int]]:
    """The track that any path reaches within a distance, each span with the distance left over."""
    queue = [(-distance_ft, start)]
    seen: set[Facing] = set()
    while queue:
        negated_ft, facing = heapq.heappop(queue)
        if facing in seen:
            continue
        seen.add(facing)
        rest = graph.rest(facing)
        left_ft = -negated_ft - rest.length_ft
        for span in extents.cut((rest,), 0, -negated_ft):
            yield span, max(left_ft, 0)
        if left_ft > 0:
            for way in graph.onward[facing.way]:
                heapq.heappush(queue, (-left_ft, graph.start_of(way)))
