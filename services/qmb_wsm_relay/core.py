"""Keeps the newest status of every WIU, and passes it on to trains and to the office."""

from dataclasses import dataclass

from qmb_protocol.answers import Page
from qmb_protocol.base import Message, Value
from qmb_protocol.calls import Call, ListWius
from qmb_protocol.office import Circuits, Holding, Holdings, Statuses
from qmb_protocol.operations import WiuView
from qmb_protocol.readings import Readings, read_end
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_protocol.wayside import RelayedStatus, Status, Wayside
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Every, Ledger, Record
from qmb_wsm_relay.horizon import Standing, wius_for


class Break(Record):
    """A circuit that has shown a broken rail, until the circuit service has latched it."""

    table = "breaks"


@dataclass
class Listener:
    serial: int
    wius: list[str]
    refresh: Every
    standing: Standing | None = None


class RelayCore(Core):
    service = "wsm_relay"
    records = (Break,)
    hears_services = ("authority", "ngtc")
    hears_devices = "wiu"

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._readings = Readings(territory)
        self._listeners: dict[str, Listener] = {}
        self._unreported: list[RelayedStatus] = []
        self._changed: set[str] = set()
        self._breaks = ledger.table(Break)
        self._latched: set[str] = set()
        self._report_now = False
        self._silence_check = Every(1)
        self._all_heard_ms = ledger.started_ms  # Every WIU has sent a status since then.
        self.alarms.clear_all_but("wiu_silent", territory.wius)

    def receive(self, topic: Topic, message: Message) -> Drop | None:
        if isinstance(message, Status):
            return self._take_status(topic.id, message)
        if isinstance(message, Holdings):
            self._take_holdings(message)
        elif isinstance(message, Circuits):
            self._latched = {each.circuit for each in message.hazards if each.kind == "broken_rail"}
            for circuit in sorted(self._latched & self._breaks.keys()):
                self._breaks.delete(circuit)
        return None

    def can_wait(self, topic: Topic, message: Message) -> bool:
        if not isinstance(message, Status):
            return True
        held = self._readings.fresh(topic.id, self.ledger.now_ms)
        return held is not None and message.says_the_same_as(held)

    def answer(self, call: Call) -> Value | None:
        return Page(items=self._wius()) if isinstance(call, ListWius) else super().answer(call)

    def gauges(self) -> dict[str, int]:
        return {"stale_wius": sum(not each.fresh for each in self._wius())}

    def tick(self) -> None:
        self._report_now = True
        for train, listener in self._listeners.items():
            if listener.refresh.is_due(self.ledger.now_ms):
                self._relay(train, listener.wius)
        if self._silence_check.is_due(self.ledger.now_ms):
            self._report_silence()

    def conclude(self) -> None:
        """A change goes on at once. A status that says nothing new waits for the next tick."""
        if self._unreported and (self._report_now or self._changed):
            self.tell_office(
                Statuses(statuses=tuple(self._unreported), breaks=tuple(sorted(self._breaks)))
            )
            self._unreported.clear()
        if self._changed:
            for train, listener in self._listeners.items():
                self._relay(train, [wiu for wiu in listener.wius if wiu in self._changed])
        self._changed.clear()
        self._report_now = False

    def _wius(self) -> tuple[WiuView, ...]:
        newest, now_ms = self._readings.newest, self.ledger.now_ms
        return tuple(
            WiuView(
                id=wiu,
                fresh=self._readings.fresh(wiu, now_ms) is not None,
                last_status_at_ms=newest[wiu].sent_at_ms if wiu in newest else None,
            )
            for wiu in self.territory.wius
        )

    def _take_status(self, wiu: str, status: Status) -> Drop | None:
        if wiu not in self.territory.wius:
            return Drop("unknown_device", f"there is no WIU {wiu}")
        if status.sent_at_ms < self.ledger.started_ms:
            # We may have seen a newer one before we started, so this could be a replay (W2).
            return Drop("too_old", "it was sent before the relay started")
        relayed = RelayedStatus.of(status, wiu)
        self._unreported.append(relayed)
        if self._readings.take(relayed, self.ledger.now_ms):
            self._changed.add(wiu)
            self._note_breaks(relayed)
            self.alarms.clear("wiu_silent", wiu, f"WIU {wiu} is reporting again.")
        return None

    def _note_breaks(self, status: RelayedStatus) -> None:
        """The circuit service may be down, and a train may hide a break before it is back (N4)."""
        for circuit in self.territory.wiu_circuits.get(status.wiu, ()):
            is_broken = read_end(circuit, status.circuits.get(circuit.id)) == "broken_rail"
            if is_broken and circuit.id not in self._latched:
                self._breaks.put(Break(id=circuit.id))

    def _take_holdings(self, message: Holdings) -> None:
        if message.complete:
            for train in self._listeners.keys() - {each.train for each in message.holdings}:
                del self._listeners[train]
        for holding in message.holdings:
            if holding.stage == "left":
                self._listeners.pop(holding.train, None)
            else:
                self._follow(holding)

    def _follow(self, holding: Holding) -> None:
        if (listener := self._listeners.get(holding.train)) is None:
            refresh = Every(self.territory.settings.status_period_s)
            listener = self._listeners[holding.train] = Listener(0, [], refresh)
        if holding.serial > listener.serial:
            listener.serial, standing = holding.serial, Standing.of(holding)
            if standing != listener.standing:
                listener.standing, listener.wius = standing, wius_for(self.territory, standing)

    def _relay(self, train: str, wius: list[str]) -> None:
        newest = self._readings.newest
        if statuses := tuple(newest[wiu] for wiu in wius if wiu in newest):
            topic = Topic(self.territory.id, "train", train, "wsm")
            self.ledger.send(topic, Wayside(statuses=statuses))

    def _report_silence(self) -> None:
        limit_s = self.territory.settings.status_alarm_s
        since_ms = self.ledger.now_ms - limit_s * 1000
        if self._all_heard_ms >= since_ms:
            return
        heard_ms = dict.fromkeys(self.territory.wius, self.ledger.started_ms)
        heard_ms |= {wiu: status.sent_at_ms for wiu, status in self._readings.newest.items()}
        self._all_heard_ms = min(heard_ms.values(), default=self.ledger.now_ms)
        for wiu, at_ms in heard_ms.items():
            if at_ms < since_ms:
                detail = f"WIU {wiu} has sent no status for {limit_s:g} s."
                self.alarms.raise_until_cleared("wiu_silent", wiu, detail)
