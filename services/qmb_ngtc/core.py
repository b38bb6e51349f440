"""Watches every circuit, raises its alarms, and tells the interlocking what is clear."""

from qmb_ngtc.watch import Watch
from qmb_protocol import calls
from qmb_protocol.answers import Page, not_found
from qmb_protocol.base import Message, Value
from qmb_protocol.office import Detection, Detections, Statuses, UnclearCircuits
from qmb_protocol.readings import CircuitState, Readings
from qmb_protocol.topics import Topic
from qmb_protocol.wayside import RelayedStatus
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
        self._detectors = {id for ids in territory.detectors.values() for id in ids}
        self._unreported: dict[str, Detection] = {}
        self._changed = False
        self._full_report = Every(territory.settings.office_repeat_s)

    def receive(self, topic: Topic, message: Message) -> None:
        if isinstance(message, Statuses):
            for status in message.statuses:
                self._take(status)

    def tick(self) -> None:
        self._review_the_stale()
        if self._full_report.is_due(self.ledger.now_ms) or self._changed:
            states = {id: each.state for id, each in self._watches.items() if each.state != "clear"}
            self.tell_office(UnclearCircuits(states=states))
            self._changed = False

    def _review_the_stale(self) -> None:
        for watch in self._watches.values():
            if watch.review_at_ms is not None and self.ledger.now_ms > watch.review_at_ms:
                self._review(watch)

    def answer(self, call: calls.Call) -> Value | None:
        self._review_the_stale()
        match call:
            case calls.GetCircuit():
                watch = self._watches.get(call.id)
                return watch.view if watch else not_found("circuit", call.id)
            case calls.ListCircuits():
                return Page(items=tuple(watch.view for watch in self._watches.values()))
        return super().answer(call)

    def conclude(self) -> None:
        if self._unreported:
            self.tell_office(Detections(detections=tuple(self._unreported.values())))
            self._unreported.clear()

    def _take(self, status: RelayedStatus) -> None:
        before = self._readings.fresh(status.wiu, self.ledger.now_ms)
        if self._readings.take(status):
            # Most statuses say nothing new, and then only the interlocking needs to hear of them.
            changed = before is None or before.circuits != status.circuits
            for circuit in self.territory.wiu_circuits.get(status.wiu, ()):
                if changed or circuit.id in self._detectors:
                    self._review(self._watches[circuit.id])

    def _review(self, watch: Watch) -> None:
        id, before = watch.circuit.id, watch.state
        watch.review(self.ledger.now_ms)
        if id in self._detectors:
            self._unreported[id] = watch.detection
        if watch.state == before:
            return
        self._changed = True
        self.ledger.note("circuit_changed", id, f"It was {before}.", **dict(watch.view))
        if watch.state in ALARMS:
            kind, words = ALARMS[watch.state]
            self.alarms.raise_until_cleared(kind, id, f"Circuit {id} {words}.")
        # Only a clear circuit proves itself sound: a train can hide a break.
        if watch.state == "clear":
            for kind, _ in ALARMS.values():
                self.alarms.clear(kind, id, f"Circuit {id} shows clear from every end.")
