"""Watches every circuit, raises its alarms, and tells the interlocking what is clear."""

from qmb_ngtc.watch import Watch
from qmb_protocol import calls
from qmb_protocol.answers import Page, not_found
from qmb_protocol.base import Message, Value
from qmb_protocol.office import Circuits, Statuses
from qmb_protocol.readings import CircuitState, Readings
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Every, Ledger

# The states that raise an alarm: its kind, and what it says.
ALARMS: dict[CircuitState, tuple[str, str]] = {
    "broken_rail": ("broken_rail", "shows a broken rail"),
    "failed": ("circuit_failed", "gives readings that sound equipment cannot"),
}


class NgtcCore(Core):
    service = "ngtc"
    hears_services = ("wsm_relay",)

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._readings = Readings(territory)
        self._watches = {
            id: Watch(circuit, self._readings, territory.settings)
            for id, circuit in territory.circuits.items()
        }
        self._not_clear: dict[str, CircuitState] = dict.fromkeys(territory.circuits, "unknown")
        self._unsettled: dict[str, Watch] = {}
        self._changed = False
        self._full_report = Every(territory.settings.office_repeat_s)

    def receive(self, topic: Topic, message: Message) -> None:
        if isinstance(message, Statuses):
            self._review_the_stale()  # So that a gap in the reports is seen, however short.
            for status in message.statuses:
                if self._readings.take(status, self.ledger.now_ms):
                    self._review_at(status.wiu)
            self._review_the_unsettled()

    def tick(self) -> None:
        self._review_the_stale()
        self._review_the_unsettled()
        self._changed |= self._full_report.is_due(self.ledger.now_ms)

    def answer(self, call: calls.Call) -> Value | None:
        self.tick()
        match call:
            case calls.GetCircuit():
                watch = self._watches.get(call.id)
                return watch.view if watch else not_found("circuit", call.id)
            case calls.ListCircuits():
                return Page(items=tuple(watch.view for watch in self._watches.values()))
        return super().answer(call)

    def conclude(self) -> None:
        if self._changed:
            newly_clear = tuple(id for id, each in self._unsettled.items() if each.is_newly_clear)
            self.tell_office(Circuits(not_clear=self._not_clear, newly_clear=newly_clear))
            self._changed = False

    def _review_the_stale(self) -> None:
        for wiu in self._readings.gone_stale(self.ledger.now_ms):
            self._review_at(wiu)

    def _review_the_unsettled(self) -> None:
        for watch in list(self._unsettled.values()):
            self._review(watch)

    def _review_at(self, wiu: str) -> None:
        for circuit in self.territory.wiu_circuits.get(wiu, ()):
            self._review(self._watches[circuit.id])

    def _review(self, watch: Watch) -> None:
        id, before, was_newly_clear = watch.circuit.id, watch.state, watch.is_newly_clear
        watch.review(self.ledger.now_ms)
        if watch.is_unsettled:
            self._unsettled[id] = watch
        else:
            self._unsettled.pop(id, None)
        self._changed |= (watch.state, watch.is_newly_clear) != (before, was_newly_clear)
        if watch.state == before:
            return
        self._not_clear[id] = watch.state
        self.ledger.note("circuit_changed", id, f"It was {before}.", **dict(watch.view))
        if watch.state in ALARMS:
            kind, words = ALARMS[watch.state]
            self.alarms.raise_until_cleared(kind, id, f"Circuit {id} {words}.")
        # Only a clear circuit proves itself sound: a train can hide a break.
        if watch.state == "clear":
            del self._not_clear[id]
            for kind, _ in ALARMS.values():
                self.alarms.clear(kind, id, f"Circuit {id} shows clear from every end.")
