"""Where the automatic dispatcher could send a train next."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial

from qmb_rail import extents
from qmb_rail.berths import Berth
from qmb_rail.graph import Facing, Graph, Way, facing_on, way_of
from qmb_rail.paths import find_path
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Location, Outside
from qmb_sim.scenario import Departure

PATHS_PER_TRACK = 8  # A yard has more ways through it than could ever be tried.
MOST_MOVES = 24
SPARE_TIME = 900  # In feet per mph: about ten minutes.


@dataclass(frozen=True)
class Move:
    to: Location
    berth: Berth | None  # None for a move out of the territory.
    path: Extent


def clears_itself(path: Extent, room_ft: int) -> bool:
    """Whether a train's rear is off each track before its head comes back to it, round a loop."""
    left_ft: dict[str, int] = {}
    for at_ft, span in extents.measured(path):
        if at_ft - left_ft.get(span.track, -room_ft) < room_ft:
            return False
        left_ft[span.track] = at_ft + span.length_ft
    return True


class Moves:
    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self._graph = territory.graph
        self._leading_to = cache(partial(_leading_to, territory.graph))
        self.of = cache(self._of)

    def drawing_up(self, path: Extent) -> Move | None:
        """For a train that was stopped with only its head in a berth, and so blocks the way."""
        berths, block = self._territory.berths, self._territory.blocks.of(path[-1].track)
        for whole in (block.extent, extents.reverse(block.extent)):
            berth = berths.entered_by(way_of(whole[0]))
            if berth and way_of(path[-1]) in map(way_of, whole) and not berths.shelters(path):
                for at_ft in extents.distances_to(berth.approach, extents.front(path)):
                    if rest := extents.cut(berth.approach, at_ft):
                        return Move(extents.front(rest), berth, rest)
        return None

    def _of(self, train: Departure, start: Facing) -> list[Move]:
        """Those after which the train can still get out, the one that loses least time first."""
        graph, consist, exit = self._graph, train.consist, Outside(train.exit)
        room_ft = self._territory.settings.room_ft(consist.length_ft, consist.vital_rear)
        fastest = partial(find_path, graph, to=exit, train_class=consist.train_class)
        on_best = {start.way, *map(way_of, fastest(start) or ())}
        found = [
            *self._next_stops(train.exit, room_ft, start, self._leading_to(train.exit)),
            *self._next_stops(train.exit, room_ft, start, on_best),
        ]
        onward_from = cache(fastest)
        times = {}
        for move in found:
            onward = onward_from(facing_on(move.path)) if move.berth else ()
            if onward is not None and clears_itself(extents.join(move.path, onward), room_ft):
                times[move] = graph.running_time((*move.path, *onward), consist.train_class)
        ranked = sorted(times, key=times.__getitem__)[:MOST_MOVES]
        return [move for move in ranked if times[move] <= 2 * times[ranked[0]] + SPARE_TIME]

    def _next_stops(self, exit: str, room_ft: int, start: Facing, ways: set[Way]) -> Iterator[Move]:
        """On each branch ahead, the first berth that the train fits, or else its exit."""
        graph, visits = self._graph, Counter[Way]()
        queue: list[tuple[Way, Extent]] = [(start.way, (graph.rest(start),))]
        for way, path in queue:
            if graph.node_ahead(way) == exit:
                yield Move(Outside(exit), None, extents.join(path))
            for onward in (each for each in graph.onward[way] if each in ways):
                berth, whole = self._territory.berths.entered_by(onward), graph.whole(onward)
                if berth and berth.length_ft >= room_ft:
                    approach = extents.join(path, berth.approach)
                    yield Move(extents.front(approach), berth, approach)
                elif visits[onward] < PATHS_PER_TRACK and whole not in path:
                    visits[onward] += 1
                    queue.append((onward, (*path, whole)))


def _leading_to(graph: Graph, boundary: str) -> set[Way]:
    inward = [graph.entrance(boundary).way]
    found = set(inward)
    for way in inward:
        inward += (new := [each for each in graph.onward[way] if each not in found])
        found.update(new)
    return {way.opposite for way in found}
