"""An automatic dispatcher, with no more than the public API to go on.

It moves each train from one berth that it fits to the next, shortly before the train needs it.
The office refuses any move that could end in a deadlock (X10), so meets come about by trying the
nearest berths in turn, and trying again later if none can be had.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from queue import SimpleQueue
from random import Random
from typing import Protocol

from qmb_client import NewRoute, NewTrain, OfficeError, Outside
from qmb_protocol.answers import Cancellation, CircuitView, RouteView, TrainView
from qmb_rail.graph import facing_on
from qmb_rail.territory import Territory
from qmb_rail.values import TrainClass
from qmb_sim.moves import Move, Moves
from qmb_sim.scenario import Departure
from qmb_sim.sheet import Sheet

ROUND_S = 10
WHIM = 0.3
RANK: dict[TrainClass, int] = {"passenger": 0, "expedited": 1, "freight": 2}


class Cad(Protocol):
    """The part of `OfficeClient` that the dispatcher uses."""

    def register_train(self, train: NewTrain) -> TrainView: ...
    def set_route(self, route: NewRoute) -> RouteView: ...
    def cancel_route(self, route: str) -> Cancellation: ...
    def restore_circuit(self, circuit: str, reason: str) -> CircuitView: ...
    def confirm_integrity(self, train: str, reason: str) -> TrainView: ...
    def trains(self) -> list[TrainView]: ...
    def routes(self) -> list[RouteView]: ...


class Dispatcher:
    def __init__(
        self,
        territory: Territory,
        departures: Sequence[Departure],
        cad: Cad,
        mended: SimpleQueue[str],
        dice: Random | None = None,
    ) -> None:
        self._territory = territory
        self._departures = {each.id: each for each in departures}
        self._unregistered = sorted(departures, key=lambda each: each.at_s)
        self._cad = cad
        self._mended = mended  # Circuits and trains that the field reports as put right.
        self._dice = dice  # With dice, it does not always try the best move first.
        self._to_restore: list[str] = []
        self._moves = Moves(territory)

    def work(self, time_of_day_s: float, *, routing: bool = True) -> None:
        """One round. If the office is away, the next round starts afresh from what it says."""
        try:
            while self._unregistered and self._unregistered[0].at_s <= time_of_day_s:
                self._register(self._unregistered[0])
                del self._unregistered[0]
            if routing:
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
        sheet = Sheet(self._territory, trains, self._cad.routes())
        trains.sort(key=lambda train: (RANK[train.train_class], self._departures[train.id].at_s))
        for train in trains:
            if not sheet.needs_route(train.id):
                # It waits for a train ahead to be routed on, and that one may be waiting for it.
                if (path := sheet.paths.get(train.id)) and (move := self._moves.drawing_up(path)):
                    self._try_move(train.id, move, sheet)
            elif not self._try_moves(train.id, sheet):
                # It has lost its own route, and theirs may be what keeps it from getting another.
                for route in sheet.first_routes_past(train.id):
                    with _refusals_allowed():
                        self._cad.cancel_route(route)

    def _try_moves(self, train: str, sheet: Sheet) -> bool:
        departure, path = self._departures[train], sheet.paths[train]
        start = facing_on(path) if path else self._territory.graph.entrance(departure.entry)
        moves = self._moves.of(departure, start)
        if departure.consist.train_class == "passenger":  # It runs round slower trains if it can.
            moves = sorted(moves, key=lambda move: sheet.has_slower_train(move.berth))
        if self._dice and self._dice.random() < WHIM:
            moves = moves[::-1]
        return any(self._try_move(train, move, sheet) for move in moves)

    def _try_move(self, train: str, move: Move, sheet: Sheet) -> bool:
        if move.berth is None or sheet.has_room(move.berth, train):
            via = tuple(span.track for span in move.path)
            with _refusals_allowed():
                self._cad.set_route(NewRoute(train=train, to=move.to, via=via))
                sheet.extend(train, move.path if move.berth else None)
                return True
        return False


@contextmanager
def _refusals_allowed() -> Iterator[None]:
    """What it knows is a moment old, and another dispatcher may have been at work since."""
    try:
        yield
    except OfficeError as error:
        if error.status not in (404, 409) and error.code != "no_path":
            raise
