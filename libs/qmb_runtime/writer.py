"""One core at work for one territory: what waits for it, and what it has to say."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from time import perf_counter

import structlog

from qmb_protocol import signing
from qmb_protocol.base import Message
from qmb_protocol.ordering import ReplayGuard
from qmb_protocol.repeats import Repeats
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime import metrics
from qmb_runtime.clock import Clock
from qmb_runtime.core import Core
from qmb_runtime.desk import KEYED, Asked, Desk
from qmb_runtime.host import Host
from qmb_runtime.keyring import Keyring
from qmb_runtime.leases import Lease
from qmb_runtime.ledger import Stored
from qmb_runtime.rates import Allowance
from qmb_runtime.store import Commit, Remembered, Reply, Store
from qmb_runtime.tap import Tap

MAX_INBOX = 50_000  # Past this the oldest are lost, which the protocol allows for.
MAX_BATCH = 1_000
MAX_WAITING = MAX_BATCH // 2
DEVICE_MESSAGES_PER_S = 100  # A train or WIU sends about one.
DEVICE_BURST = 300
_TOO_FAST = Drop("too_fast", f"over {DEVICE_MESSAGES_PER_S} messages a second")
_REVOKED = Drop("revoked", "the device's key has been revoked")


class Writer:
    def __init__(
        self,
        core: type[Core],
        territory: Territory,
        lease: Lease,
        stored: Stored,
        keyring: Keyring,
        clock: Clock,
    ) -> None:
        self.lease = lease
        self.host = Host(core, territory, stored, clock.now_ms())
        self.keyring = keyring
        self.desk = Desk()
        self.tap = Tap()
        self._territory = territory
        self._clock = clock
        self._inbox: deque[tuple[Topic, bytes, Message, float]] = deque(maxlen=MAX_INBOX)
        self._heard_at: dict[str, float] = {}  # When each train's message in this step was read.
        self._repeats = Repeats()
        self._guard = ReplayGuard(territory.settings)
        self._allowances: dict[Topic, Allowance] = defaultdict(
            lambda: Allowance(DEVICE_MESSAGES_PER_S, DEVICE_BURST)
        )
        self._log = structlog.get_logger(service=core.service, territory=territory.id)

    @property
    def has_backlog(self) -> bool:
        return bool(self._inbox)

    def gauges(self) -> dict[str, int]:
        waiting = {"inbox_messages": len(self._inbox), "waiting_calls": self.desk.waiting}
        return waiting | self.host.core.gauges()

    def alarm_kinds(self) -> list[str]:
        return [alarm.kind for alarm in self.host.core.alarms.views()]

    def hear(self, topic: Topic, payload: bytes) -> bool:
        """Says if there is work to do now. No forgery or replay spends a device's allowance."""
        now_ms, allowance = self._clock.now_ms(), self._allowances.get(topic)
        message = (
            _TOO_FAST if allowance and allowance.is_spent(now_ms) else self._read(topic, payload)
        )
        if topic.party != "office" and isinstance(message, Message):
            message = self._guard.check(topic, message, now_ms) or message
            if isinstance(message, Message):
                self._allowances[topic].spend()
        if isinstance(message, Drop):
            self._deliver(topic, payload, message, now_ms)
            return False
        self._inbox.append((topic, payload, message, perf_counter()))
        # What waits must fit one batch, or a tick or a call would overtake some of it.
        return len(self._inbox) >= MAX_WAITING or not self.host.core.can_wait(topic, message)

    async def take_calls(self, store: Store) -> list[Asked]:
        return await self.desk.take(partial(store.recall, self._territory.id))

    def work(self, asked: list[Asked], now_ms: int, *, tick: bool) -> Commit:
        """Applies whatever is waiting. Nothing is sent until `publish`."""
        for _ in range(min(len(self._inbox), MAX_BATCH)):
            topic, payload, message, heard_at = self._inbox.popleft()
            if topic.party == "train":
                self._heard_at.setdefault(f"train:{topic.id}", heard_at)
            self._deliver(topic, payload, message, now_ms)
        for each in asked:
            self.host.call(each.call, each.ticket, each.actor, now_ms)
        if tick:
            self.host.tick(now_ms)
        step = self.host.finish()
        prints = {each.ticket: each.fingerprint for each in asked if KEYED in each.ticket}
        remembered = {ticket: Remembered(each, None) for ticket, each in prints.items()} | {
            ticket: Remembered(prints.get(ticket, ""), Reply.of(answer))
            for ticket, answer in step.answers.items()
            if KEYED in ticket
        }
        entries = [self.lease.chain.link(entry) for entry in step.entries]
        return Commit(self.lease, self._territory, step, entries, remembered)

    def publish(self, commit: Commit, send: Callable[[str, bytes], None]) -> None:
        for topic, message in commit.step.messages:
            if key := self.keyring.key_to_send(topic):
                payload = signing.encode(key, topic, message, self._repeats)
                send(str(topic), payload)
                if self.tap.watches:
                    self.tap.note(topic, payload, message.sent_at_ms)
        for ticket, answer in commit.step.answers.items():
            self.desk.settle(ticket, Reply.of(answer))
        for entry in commit.step.entries if self._heard_at else ():
            is_anothers = entry.actor in self._heard_at and entry.actor != f"train:{entry.subject}"
            if is_anothers and entry.kind == "authority_revised":
                metrics.ROLLUP_TO_EXTENSION.observe(perf_counter() - self._heard_at[entry.actor])
        self._heard_at.clear()

    def _read(self, topic: Topic, payload: bytes) -> Message | Drop:
        key = self.keyring.key(topic.party, topic.id)
        return signing.decode(key, topic, payload, self._repeats) if key else _REVOKED

    def _deliver(self, topic: Topic, text: bytes, message: Message | Drop, now_ms: int) -> None:
        dropped = self.host.deliver(topic, message, now_ms)
        if self.tap.watches:
            self.tap.note(topic, text, now_ms, dropped)
        if dropped:
            metrics.DROPPED.labels(dropped.reason).inc()
            # Logging only the 1st, 2nd, 4th, 8th... keeps a flood out of the log.
            if dropped.count.bit_count() == 1:
                self._log.warning("message_dropped", **dropped.model_dump())
