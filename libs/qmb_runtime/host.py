"""Feeds one core. The live shell and the simulator both run their cores through this."""

from qmb_protocol import calls
from qmb_protocol.answers import DropCount, Page
from qmb_protocol.base import Message, Value
from qmb_protocol.ordering import ReplayGuard
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Ledger, Step, Stored


class Host:
    def __init__(self, kind: type[Core], territory: Territory, stored: Stored, now_ms: int) -> None:
        self._ledger = Ledger(stored, now_ms)
        self.core = kind(territory, self._ledger)
        self._guard = ReplayGuard(territory.settings)
        self.drops: dict[str, DropCount] = {}

    def deliver(self, topic: Topic, message: Message | Drop, now_ms: int) -> DropCount | None:
        """Returns the count that it added to, if the message was dropped."""
        if isinstance(message, Drop):
            return self._count(topic, message)
        if topic.party == "office" and message.sent_at_ms < self._ledger.started_ms:
            return None  # We may have taken a newer one before we started, and it is repeated.
        self._begin(now_ms, topic.id if topic.party == "office" else f"{topic.party}:{topic.id}")
        drop = self._guard.check(topic, message, now_ms) or self.core.receive(topic, message)
        return self._count(topic, drop) if drop else None

    def call(self, call: calls.Call, ticket: str, actor: str, now_ms: int) -> None:
        """The answer appears under the ticket, in this step or a later one."""
        self._begin(now_ms, actor)
        self._ledger.ticket = ticket
        if (answer := self._answer(call)) is not None:
            self._ledger.answer(ticket, answer)

    def note_clock_step(self, step_ms: int) -> None:
        """For a core that was loaded afresh because no age in the last one could be trusted."""
        service = self.core.service
        detail = f"The clock of the {service} service stepped by {step_ms / 1000:+.1f} s."
        self.core.alarms.raise_until_acknowledged("clock_stepped", service, detail)

    def tick(self, now_ms: int) -> None:
        self._begin(now_ms, "office")
        self.core.tick()

    def finish(self) -> Step:
        self.core.conclude()
        step, self._ledger.step = self._ledger.step, Step()
        return step

    def _begin(self, now_ms: int, actor: str) -> None:
        self._ledger.now_ms = now_ms
        self._ledger.actor = actor
        self._ledger.ticket = ""

    def _answer(self, call: calls.Call) -> Value | None:
        match call:
            case calls.ListAlarms():
                return Page(items=self.core.alarms.views())
            case calls.AcknowledgeAlarm():
                return self.core.alarms.acknowledge(call.id)
            case calls.ListDrops():
                return Page(items=tuple(self.drops.values()))
        return self.core.answer(call)

    def _count(self, topic: Topic, drop: Drop) -> DropCount:
        before = self.drops.get(drop.reason)
        count = self.drops[drop.reason] = DropCount(
            service=self.core.service,
            reason=drop.reason,
            count=before.count + 1 if before else 1,
            last_topic=str(topic)[:300],
            last_detail=drop.detail,
        )
        return count
