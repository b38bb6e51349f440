"""One core at work for one territory: what waits for it, and what it has to say."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import lru_cache, partial

import structlog

from qmb_protocol import signing
from qmb_protocol.base import Message
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.config import Config
from qmb_runtime.core import Core
from qmb_runtime.desk import KEYED, Asked, Desk
from qmb_runtime.host import Host
from qmb_runtime.leases import Lease
from qmb_runtime.ledger import Stored
from qmb_runtime.rates import Allowance
from qmb_runtime.store import Commit, Remembered, Reply, Store

MAX_INBOX = 50_000  # Past this the oldest are lost, which the protocol allows for.
MAX_BATCH = 1_000
DEVICE_MESSAGES_PER_S = 100  # A train or WIU sends about one.
DEVICE_BURST = 300
_TOO_FAST = Drop("too_fast", f"over {DEVICE_MESSAGES_PER_S} messages a second")


class Writer:
    def __init__(
        self, core: type[Core], territory: Territory, lease: Lease, stored: Stored, config: Config
    ) -> None:
        self.lease = lease
        self.host = Host(core, territory, stored, config.clock.now_ms())
        self.desk = Desk()
        self._territory = territory
        self._clock = config.clock
        self._inbox: deque[tuple[Topic, bytes]] = deque(maxlen=MAX_INBOX)
        self._key = lru_cache(4096)(partial(config.key, territory.id))
        self._allowances: dict[Topic, Allowance] = defaultdict(
            lambda: Allowance(DEVICE_MESSAGES_PER_S, DEVICE_BURST)
        )
        self._log = structlog.get_logger(service=core.service, territory=territory.id)

    @property
    def has_backlog(self) -> bool:
        return bool(self._inbox)

    def hear(self, topic: Topic, payload: bytes) -> bool:
        """Says whether it was kept. A forger cannot spend a device's allowance."""
        now_ms, allowance = self._clock.now_ms(), self._allowances.get(topic)
        line: bytes | Drop = _TOO_FAST
        if not (allowance and allowance.is_spent(now_ms)):
            line = signing.verify(self._key(topic.party, topic.id), topic, payload)
        if isinstance(line, Drop):
            self._deliver(topic, line, now_ms)
            return False
        if topic.party != "office":
            self._allowances[topic].spend()
        self._inbox.append((topic, line))
        return True

    async def take_calls(self, store: Store) -> list[Asked]:
        return await self.desk.take(partial(store.recall, self._territory.id))

    def work(self, asked: list[Asked], now_ms: int, *, tick: bool) -> Commit:
        """Applies whatever is waiting. Nothing is sent until `publish`."""
        for _ in range(min(len(self._inbox), MAX_BATCH)):
            topic, line = self._inbox.popleft()
            self._deliver(topic, signing.parse(topic, line), now_ms)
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
            send(str(topic), signing.encode(self._key(topic.party, topic.id), topic, message))
        for ticket, answer in commit.step.answers.items():
            self.desk.settle(ticket, Reply.of(answer))

    def _deliver(self, topic: Topic, message: Message | Drop, now_ms: int) -> None:
        dropped = self.host.deliver(topic, message, now_ms)
        # Logging only the 1st, 2nd, 4th, 8th... keeps a flood out of the log.
        if dropped and dropped.count.bit_count() == 1:
            self._log.warning("message_dropped", **dropped.model_dump())
