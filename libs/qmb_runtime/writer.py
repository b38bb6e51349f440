"""The shell: runs one core for one territory against the real database and broker."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress

import structlog
from sqlalchemy.exc import DataError, IntegrityError
from sqlalchemy.ext.asyncio import AsyncEngine

from qmb_protocol import calls, signing
from qmb_protocol.answers import AlarmView, Page
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.alarms import office_alarm
from qmb_runtime.config import Config
from qmb_runtime.core import Core
from qmb_runtime.database import AWAY, Projection
from qmb_runtime.desk import KEYED, Desk, unavailable
from qmb_runtime.host import Host
from qmb_runtime.ledger import Step
from qmb_runtime.store import Deposed, Reply, Store

MAX_INBOX = 50_000  # Past this the oldest are lost, which the protocol allows for.
MAX_BATCH = 1_000
RETRY_S = 0.25
CONFIRM_S = 1.0
TICK_S = 0.25


class Writer:
    def __init__(
        self,
        core: type[Core],
        projections: Sequence[Projection],
        territory: Territory,
        config: Config,
        publish: Callable[[str, bytes], None],
    ) -> None:
        self.is_working = False
        self._core = core
        self._projections = projections
        self._territory = territory
        self._config = config
        self._clock = config.clock
        self._publish = publish
        self._inbox: deque[tuple[Topic, bytes]] = deque(maxlen=MAX_INBOX)
        self._desk = Desk()
        self._wake = asyncio.Event()
        self._halted: AlarmView | None = None
        self._name = f"The {core.service} service for {territory.id}"
        self._log = structlog.get_logger(service=core.service, territory=territory.id)

    def hear(self, topic: Topic, payload: bytes) -> None:
        self._inbox.append((topic, payload))
        self._wake.set()

    async def ask(self, call: calls.Call, actor: str, key: str | None) -> Reply:
        if self._halted and isinstance(call, calls.ListAlarms):
            return Reply.of(Page(items=(self._halted,)))
        if self._halted:
            return unavailable(self._halted.detail)
        if not self.is_working:
            return unavailable(f"{self._name} is waiting for the database. Nothing was changed.")
        self._wake.set()
        return await self._desk.ask(call, actor, key)

    async def run(self, engine: AsyncEngine, url: str) -> None:
        """After any failure, memory is thrown away and loaded again from what was committed."""
        while True:
            try:
                async with engine.connect() as connection:
                    store = Store(connection, self._core, self._territory, self._projections)
                    while not await store.take_over(url):  # noqa: ASYNC110 - the lock is polled.
                        await asyncio.sleep(RETRY_S)
                    await self._work(store)
            except (IntegrityError, DataError) as error:
                return self._halt(f"the database refused a change: {error.orig}")
            except (Deposed, *AWAY) as error:
                if self.is_working:
                    self._log.warning("database_lost", cause=type(error).__name__)
            except Exception as error:
                return self._halt(f"{type(error).__name__}: {error}")
            finally:
                self.is_working = False
                detail = f"{self._name} was interrupted. Repeat the call to learn its outcome."
                self._desk.turn_all_away(unavailable(detail))
            await asyncio.sleep(RETRY_S)

    async def _work(self, store: Store) -> None:
        host = Host(self._core, self._territory, await store.load(), self._clock.now_ms())
        self.is_working = True
        self._log.info("writing")
        loop = asyncio.get_running_loop()
        tick_at = confirm_at = loop.time()
        while True:
            if not self._inbox:
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(tick_at):
                        await self._wake.wait()
            self._wake.clear()
            if loop.time() >= confirm_at:
                await store.confirm()
                confirm_at = loop.time() + CONFIRM_S
            asked = await self._desk.take(store)
            now_ms = self._clock.now_ms()
            self._read_inbox(host, now_ms)
            for each in asked:
                host.call(each.call, each.ticket, each.actor, now_ms)
            if loop.time() >= tick_at:
                host.tick(now_ms)
                tick_at = loop.time() + min(TICK_S, 1 / self._clock.speed)
            keyed = {each.ticket: each.fingerprint for each in asked if KEYED in each.ticket}
            await self._commit_then_publish(store, host.finish(), keyed)
            await asyncio.sleep(0)  # A full inbox must not starve the other territories.

    def _read_inbox(self, host: Host, now_ms: int) -> None:
        for _ in range(min(len(self._inbox), MAX_BATCH)):
            topic, payload = self._inbox.popleft()
            dropped = host.deliver(topic, signing.decode(self._key(topic), topic, payload), now_ms)
            # Logging only the 1st, 2nd, 4th, 8th... keeps a flood out of the log.
            if dropped and dropped.count.bit_count() == 1:
                self._log.warning("message_dropped", **dropped.model_dump())

    async def _commit_then_publish(self, store: Store, step: Step, keyed: dict[str, str]) -> None:
        replies = {ticket: Reply.of(answer) for ticket, answer in step.answers.items()}
        to_remember = {ticket: reply for ticket, reply in replies.items() if KEYED in ticket}
        if step.changes or step.entries or keyed or to_remember:
            await store.commit(step, keyed, to_remember)
        for topic, message in step.messages:
            self._publish(str(topic), signing.encode(self._key(topic), topic, message))
        for ticket, reply in replies.items():
            self._desk.settle(ticket, reply)

    def _key(self, topic: Topic) -> bytes:
        return self._config.key(topic.territory, topic.party, topic.id)

    def _halt(self, cause: str) -> None:
        """Carrying on from a state that we do not understand could grant anything."""
        self._log.exception("halted", cause=cause)
        detail = f"{self._name} has stopped until it is restarted, because {cause}"
        now_ms = self._clock.now_ms()
        self._halted = office_alarm("writer_halted", self._core.service, detail, now_ms)
