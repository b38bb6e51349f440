"""An automatic dispatcher, with no more than the public API to go on.

It moves each train from one berth that it fits to the next, shortly before the train needs it.
The office refuses any move that could end in a deadlock (X10), so meets come about by trying the
nearest berths in turn, and trying again later if none can be had.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Protocol

from qmb_client import NewRoute, NewTrain, OfficeError, OnTrack, Outside
from qmb_protocol.answers import CircuitView, RouteView, TrainView
from qmb_rail import extents
from qmb_rail.berths import Berth
from qmb_rail.blocks import Block
from qmb_rail.graph import Facing, Way, facing_on
from qmb_rail.paths import find_path
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, Extent, Location, TrainClass
from qmb_sim.scenario import Departure

ROUND_S = 10
# A train's head is known only to within two minutes' run, and it needs room to brake beyond that.
LOOKAHEAD_FT = 5 * FEET_PER_MILE
MAX_BRANCHES = 500
RANK: dict[TrainClass, int] = {"passenger": 0, "expedited": 1, "freight": 2}


class Cad(Protocol):
    """The part of `OfficeClient` that the dispatcher uses."""

    def register_train(self, train: NewTrain) -> TrainView: ...
    def set_route(self, route: NewRoute) -> RouteView: ...
    def restore_circuit(self, circuit: str, reason: str) -> CircuitView: ...
    def confirm_integrity(self, train: str, reason: str) -> TrainView: ...
    def trains(self) -> list[TrainView]: ...
    def routes(self) -> list[RouteView]: ...


@dataclass(frozen=True)
class Move:
    to: Location
    berth: Berth | None  # None for a move out of the territory.
    path: Extent


class Dispatcher:
    def __init__(
        self,
        territory: Territory,
        departures: Sequence[Departure],
        cad: Cad,
        mended: SimpleQueue[str],
    ) -> None:
        self._territory = territory
        self._departures = {each.id: each for each in departures}
        self._unregistered = sorted(departures, key=lambda each: each.at_s)
        self._cad = cad
        self._mended = mended  # Circuits and trains that the field reports as put right.
        self._to_restore: list[str] = []
        self._moves: dict[tuple[str, Facing], list[Move]] = {}

    def work(self, time_of_day_s: float) -> None:
        """One round. If the office is away, the next round starts afresh from what it says."""
        try:
            while self._unregistered and self._unregistered[0].at_s <= time_of_day_s:
                self._register(self._unregistered[0])
                del self._unregistered[0]
            self._restore()
            self._route_trains()
        except OfficeError as error:
            if error.status != 503:
                raise

    def _restore(self) -> None:
        while not self._mended.empty():
            self._to_restore.append(self._mended.get())
        for id in list(self._to_restore):
            try:
                if id in self._territory.circuits:
                    self._cad.restore_circuit(id, "The maintainer reports it sound and clear.")
                elif id in self._departures:
                    self._cad.confirm_integrity(id, "The crew reports it coupled up.")
            except OfficeError as error:
                if error.code in ("circuit_not_clear", "unavailable"):
                    continue
            self._to_restore.remove(id)

    def _register(self, departure: Departure) -> None:
        consist = departure.consist
        train = NewTrain(
            id=departure.id,
            train_class=consist.train_class,
            length_ft=consist.length_ft,
            vital_rear=consist.vital_rear,
            enters_at=departure.entry,
            destination=Outside(departure.exit),
        )
        try:
            self._cad.register_train(train)
        except OfficeError as error:
            if error.code != "train_exists":  # An earlier try went through after all.
                raise

    def _route_trains(self) -> None:
        trains = [train for train in self._cad.trains() if train.id in self._departures]
        if not trains:
            return
        # In the order of their newest routes, which is the order in which they reach a berth.
        routed: dict[str, Extent] = dict.fromkeys((train.id for train in trains), ())
        for route in sorted(self._cad.routes(), key=lambda each: int(each.id[1:])):
            before = routed.pop(route.train, None)
            if before is not None and not route.exits_at:
                routed[route.train] = extents.join(before, route.extent)
        trains.sort(key=lambda train: (RANK[train.train_class], self._departures[train.id].at_s))
        for train in trains:
            if train.id in routed and self._needs_route(train, routed):
                self._try_moves(train.id, routed)

    def _needs_route(self, train: TrainView, routed: dict[str, Extent]) -> bool:
        path = routed[train.id]
        if not path:
            return True
        if self._bound_for(self._territory.blocks.of(path[-1].track), routed)[0] != train.id:
            return False  # The train ahead of it in the berth goes first.
        gone = extents.distances_to(path, train.head) if isinstance(train.head, OnTrack) else []
        return extents.length_ft(path) - min(gone, default=0) < LOOKAHEAD_FT

    def _bound_for(self, block: Block, routed: dict[str, Extent]) -> list[str]:
        block_of = self._territory.blocks.of
        return [id for id, path in routed.items() if path and block_of(path[-1].track) is block]

    def _try_moves(self, train: str, routed: dict[str, Extent]) -> None:
        departure, graph = self._departures[train], self._territory.graph
        start = facing_on(routed[train]) if routed[train] else graph.entrance(departure.entry)
        if (train, start) not in self._moves:
            self._moves[train, start] = self._moves_from(departure, start)
        moves = self._moves[train, start]
        if departure.consist.train_class == "passenger":  # It runs round slower trains if it can.
            moves = sorted(moves, key=lambda move: self._has_slower_train(move.berth, routed))
        for move in moves:
            if move.berth and self._room_left_ft(move.berth, routed) < self._room_ft(train):
                continue
            via = tuple(span.track for span in move.path)
            try:
                self._cad.set_route(NewRoute(train=train, to=move.to, via=via))
            except OfficeError as error:
                if error.status not in (404, 409):
                    raise
            else:
                del routed[train]
                if move.berth:
                    routed[train] = move.path
                return

    def _has_slower_train(self, berth: Berth | None, routed: dict[str, Extent]) -> bool:
        ahead = self._bound_for(berth.block, routed) if berth else []
        return any(self._departures[id].consist.train_class != "passenger" for id in ahead)

    def _room_ft(self, train: str) -> int:
        consist = self._departures[train].consist
        return self._territory.settings.room_ft(consist.length_ft, consist.vital_rear)

    def _room_left_ft(self, berth: Berth, routed: dict[str, Extent]) -> int:
        """Trains going the same way may share a berth that holds them all."""
        return berth.length_ft - sum(map(self._room_ft, self._bound_for(berth.block, routed)))

    def _moves_from(self, departure: Departure, start: Facing) -> list[Move]:
        """Those after which the train can still get out, the one that loses least time first."""
        graph, train_class = self._territory.graph, departure.consist.train_class
        ranked = []
        for move in self._next_stops(departure, start):
            onward: Extent | None = ()
            if move.berth:
                exit = Outside(departure.exit)
                onward = find_path(graph, facing_on(move.path), exit, train_class=train_class)
            if onward is not None:
                ranked.append((graph.running_time((*move.path, *onward), train_class), move))
        return [move for _, move in sorted(ranked, key=lambda each: each[0])]

    def _next_stops(self, departure: Departure, start: Facing) -> Iterator[Move]:
        """On each branch ahead, the first berth that the train fits, or else its exit."""
        graph, room_ft = self._territory.graph, self._room_ft(departure.id)
        queue: list[tuple[Way, Extent]] = [(start.way, (graph.rest(start),))]
        for way, path in queue:
            if graph.node_ahead(way) == departure.exit:
                yield Move(Outside(departure.exit), None, extents.join(path))
            for onward in graph.onward[way]:
                berth = self._territory.berths.entered_by(onward)
                if berth and berth.length_ft >= room_ft:
                    whole = extents.join(path, berth.approach)
                    yield Move(extents.front(whole), berth, whole)
                elif len(queue) < MAX_BRANCHES and all(s.track != onward.track for s in path):
                    queue.append((onward, (*path, graph.whole(onward))))
