"""Whether trains could all still get where they are going (X10).

It is the banker's algorithm. A train with a clear run out of the territory is taken off, which may
clear the way for another. When none has, we try moving one into a berth. Finding no order within
a bounded number of tries counts as a deadlock, so the check errs toward refusal.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from qmb_rail import extents
from qmb_rail.graph import Crossing, Facing, Way, facing_on, way_of
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Location, OnTrack, Span

MAX_STATES = 200
BERTHS_TRIED = 4  # For each train, the nearest.


@dataclass(frozen=True, slots=True)
class Mover:
    train: str
    room_ft: int
    standing: Extent  # Where it will come to rest. Empty if it waits outside.
    facing: Facing
    routed: Extent  # The path that it must then take, before it has any choice.
    routed_out: bool
    destination: Location | None  # Without one, it may leave by any boundary.

    def advanced(self, path: Extent) -> "Mover":
        covered = extents.join(self.standing, path)
        standing = extents.cut(covered, extents.length_ft(covered) - self.room_ft)
        routed = extents.cut(self.routed, extents.length_ft(path))
        return replace(self, standing=standing, facing=facing_on(covered), routed=routed)


def stuck_trains(territory: Territory, movers: Sequence[Mover], fixed: Extent = ()) -> list[Mover]:
    """The fewest trains left short of a known destination. Nothing gets past the `fixed` spans."""
    fewest: list[Mover] | None = None
    pending = [(tuple(movers), fixed)]
    seen: set[tuple[tuple[Mover, ...], Extent]] = set()
    while pending and len(seen) < MAX_STATES and fewest != []:
        if (state := pending.pop()) in seen:
            continue
        seen.add(state)
        board = Board(territory, *state)
        board.let_trains_leave()
        stuck = [mover for mover in board.movers.values() if mover.destination]
        if fewest is None or len(stuck) < len(fewest):
            fewest = stuck
        if stuck:
            pending += reversed(list(board.moves()))
    return fewest or []


class Board:
    """Where every train stands, in one of the futures that are tried."""

    def __init__(self, territory: Territory, movers: Sequence[Mover], fixed: Extent) -> None:
        self._territory = territory
        self._graph = territory.graph
        self._fixed = fixed
        self.movers = {mover.train: mover for mover in movers}
        self._met: set[str] = set()  # The trains that were in the way of the last to try leaving.
        self._open_to: dict[Way, set[str]] = defaultdict(set)  # Boundaries with nothing between.
        self._on_track: dict[str, list[tuple[str | None, Span]]] = defaultdict(list)
        self._in_zone: dict[str, list[str]] = defaultdict(list)
        self._set_for: dict[str, list[tuple[str, str | None]]] = defaultdict(list)
        self._in_block: dict[str, list[tuple[str, Span]]] = defaultdict(list)
        for span in fixed:
            self._on_track[span.track].append((None, span))
        for mover in movers:
            for span in mover.standing:
                self._on_track[span.track].append((mover.train, span))
            for block, span in territory.blocks.along(mover.standing):
                self._in_block[block.id].append((mover.train, span))
            for passage in territory.zones.passages(mover.standing):
                self._in_zone[passage.zone].append(mover.train)
                for switch in territory.moving_with(passage.zone) if passage.crosses else ():
                    self._set_for[switch].append((mover.train, passage.crosses))

    def let_trains_leave(self) -> None:
        """One that cannot is tried again only when a train that was in its way has gone."""
        due = dict.fromkeys(self.movers)
        behind: dict[str, list[str]] = defaultdict(list)
        while due:
            train, self._met = due.popitem()[0], set()
            if self._can_leave(self.movers[train]):
                del self.movers[train]
                due |= {each: None for each in behind[train] if each in self.movers}
            else:
                for each in self._met:
                    behind[each].append(train)

    def moves(self) -> Iterator[tuple[tuple[Mover, ...], Extent]]:
        """Each state that one move leads to."""
        for mover in self.movers.values():
            others = tuple(each for each in self.movers.values() if each is not mover)
            if (path := self._path_to_stop(mover)) is not None:
                parked = mover.advanced(path).standing if path else mover.standing
                yield others, (*self._fixed, *parked)
            for path in islice(self._paths_to_berths(mover), BERTHS_TRIED):
                moved = sorted((*others, mover.advanced(path)), key=lambda each: each.train)
                yield tuple(moved), self._fixed

    def _can_leave(self, mover: Mover) -> bool:
        if not self._can_run(mover, mover.routed):
            return False
        if mover.routed_out:
            return True
        if isinstance(mover.destination, OnTrack):
            return False
        exits = [mover.destination.boundary] if mover.destination else self._graph.boundaries
        start = facing_on(mover.routed) if mover.routed else mover.facing
        for way, span, behind in self._reach(mover, start):
            ways_out = {self._graph.node_ahead(way), *self._open_to[way]}.intersection(exits)
            if ways_out and self._is_clear(mover, span):
                for each in behind[1:]:  # Those that follow it need not search all the way.
                    self._open_to[way_of(each)] |= ways_out
                return True
        return False

    def _path_to_stop(self, mover: Mover) -> Extent | None:
        """To a destination inside the territory, where the train then stays."""
        if mover.routed or not isinstance(mover.destination, OnTrack):
            return None
        if extents.distances_to(mover.standing, mover.destination):
            return ()
        for _, span, behind in self._reach(mover, mover.facing):
            for at_ft in extents.distances_to((span,), mover.destination):
                path = extents.join(behind, extents.cut((span,), 0, at_ft))
                if self._can_run(mover, path):
                    return path
        return None

    def _paths_to_berths(self, mover: Mover) -> Iterator[Extent]:
        if mover.routed:
            yield from self._along_route(mover)
        elif mover.standing:
            berths = self._territory.berths
            # One that is in a berth already need only draw up, to make room behind it.
            is_in = berths.shelters(mover.standing)
            for way, span, behind in islice(self._reach(mover, mover.facing), 1 if is_in else None):
                if (berth := berths.entered_by(way)) and berth.length_ft >= mover.room_ft:
                    # It may have started part of the way into this berth.
                    done_ft = abs(span.from_ft - berth.approach[0].from_ft)
                    ahead = self._short_of_leaders(mover, extents.cut(berth.approach, done_ft))
                    path = extents.join(behind, ahead)
                    fits = path and berths.shelters(mover.advanced(path).standing)
                    if fits and self._can_run(mover, path):
                        yield path

    def _short_of_leaders(self, mover: Mover, path: Extent) -> Extent:
        """Trains going the same way may share a berth."""
        leaders = [
            theirs
            for span in path
            for train, theirs in self._on_track.get(span.track, ())
            if train and self._is_in_the_way(mover, train) and theirs.forward == span.forward
        ]
        met = extents.overlaps(path, leaders)
        return extents.cut(path, 0, met[0][0]) if met else path

    def _along_route(self, mover: Mover) -> Iterator[Extent]:
        """A route is lined from one zone's edge to the next, so those are where it can wait."""
        passages = self._territory.zones.passages(mover.routed)
        stops = [each.enter_ft for each in passages if each.enter_ft]
        for stop_ft in (*stops, extents.length_ft(mover.routed)):
            path = extents.cut(mover.routed, 0, stop_ft)
            if not self._can_run(mover, path):
                return
            yield path

    def _reach(self, mover: Mover, start: Facing) -> Iterator[tuple[Way, Span, Extent]]:
        """Each track whose start the train can get to, nearest first, with the path to it."""
        queue: list[tuple[Way, Span, Extent]] = [(start.way, self._graph.rest(start), ())]
        seen: set[Way] = set()
        for way, span, behind in queue:
            yield way, span, behind
            if self._is_clear(mover, span):
                for onward in self._graph.onward[way]:
                    crossing = self._graph.crossings.get((way, onward))
                    if onward not in seen and not (crossing and self._is_fouled(mover, crossing)):
                        seen.add(onward)
                        queue.append((onward, self._graph.whole(onward), (*behind, span)))

    def _is_clear(self, mover: Mover, span: Span) -> bool:
        return not self._is_opposed(mover, span) and not any(
            extents.shared(span, theirs) and self._is_in_the_way(mover, train)
            for train, theirs in self._on_track.get(span.track, ())
        )

    def _is_opposed(self, mover: Mover, span: Span) -> bool:
        """X6 keeps a train out of a whole block, even if it would turn off short of the other."""
        blocks = self._territory.blocks
        if not (span.length_ft and (there := self._in_block.get(blocks.of(span.track).id))):
            return False
        ((block, mine),) = blocks.along((span,))
        return any(block.faces(mine, its) and self._is_in_the_way(mover, id) for id, its in there)

    def _can_run(self, mover: Mover, path: Extent) -> bool:
        crossings = self._graph.crossings_along(extents.join(mover.standing[-1:], path))
        fouled = any(self._is_fouled(mover, crossing) for _, crossing in crossings)
        return not fouled and all(self._is_clear(mover, span) for span in path)

    def _is_fouled(self, mover: Mover, crossing: Crossing) -> bool:
        """A train on one switch of a crossover holds the other the same way (X3)."""
        against = (id for id, path in self._set_for.get(crossing.node, ()) if path != crossing.path)
        there = (*self._in_zone.get(crossing.node, ()), *against)
        return any(self._is_in_the_way(mover, train) for train in there)

    def _is_in_the_way(self, mover: Mover, train: str | None) -> bool:
        if train is not None and train != mover.train and train in self.movers:
            self._met.add(train)
            return True
        return train is None
