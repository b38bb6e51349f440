"""The shell: runs a service's cores against the real database and broker.

It takes whatever inputs are waiting for its territories, applies them, commits all the changes in
one transaction, and only then sends and answers (A3).
"""

import asyncio
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

import structlog

from qmb_protocol import calls
from qmb_protocol.answers import Page
from qmb_protocol.base import Value
from qmb_protocol.topics import Topic
from qmb_runtime import database, metrics
from qmb_runtime.bus import Bus
from qmb_runtime.config import Config
from qmb_runtime.core import Core
from qmb_runtime.database import AWAY, Projection
from qmb_runtime.desk import unavailable
from qmb_runtime.leases import Leases, session_settings
from qmb_runtime.roster import Roster
from qmb_runtime.store import REFUSED, SESSION_SETTINGS, Commit, Reply, Store

RETRY_S = 0.25
REVIEW_S = 0.5
TIDY_S = 3600
TICK_S, SLOWEST_TICK_S = 0.25, 1
TICKS_PER_S = 50  # With many territories, each is ticked less often.
TICKED_AT_ONCE = 5  # Enough to share a commit, and too few to hold a message up for long.
WORKED_AT_ONCE = 20  # However much is waiting, a pass must end before the leases do.
MAX_TOPIC_LENGTH = 200

_parse_topic = lru_cache(50_000)(Topic.parse)


class Shell:
    def __init__(self, core: type[Core], projections: Sequence[Projection], config: Config) -> None:
        self.bus = Bus(config.broker, (), self._hear)
        self.roster = Roster(core, config, self.bus)
        self.has_database = False
        self._core = core
        self._projections = projections
        self._config = config
        self._clock = config.clock
        self._wake = asyncio.Event()
        self._busy: dict[str, bool] = {}  # Territories with work waiting, and whether to tick them.
        self._awaiting_review: list[asyncio.Event] = []
        self._to_tick: deque[str] = deque()
        self._review_at = self._tick_at = self._tidy_at = 0.0

    async def ask(
        self, territory: str, call: calls.Call, actor: str, key: str | None
    ) -> Reply | None:
        """None if this copy is not the territory's writer."""
        if halted := self.roster.halted.get(territory):
            is_listing = isinstance(call, calls.ListAlarms)
            return Reply.of(Page(items=(halted,))) if is_listing else unavailable(halted.detail)
        if isinstance(call, calls.CatchUp) and self.has_database:
            self._awaiting_review.append(reviewed := asyncio.Event())
            self._review_soon()
            await reviewed.wait()
            return Reply.of(Value())
        if (writer := self.roster.writers.get(territory)) is None:
            return None
        if isinstance(call, calls.GetTraffic):
            return Reply.of(Page(items=tuple(writer.tap.read(call.party, call.id, call.after))))
        self._call_on(territory)
        return await writer.desk.ask(call, actor, key)

    async def run(self, url: str) -> None:
        """After any failure, memory is thrown away and loaded again from what was committed."""
        service, dsn = self._core.service, self._config.database_url.get_secret_value()
        settings = session_settings(service) | SESSION_SETTINGS
        while True:
            connection = None
            try:
                connection = await database.open_session(dsn, **settings)
                await self._serve(
                    Leases(connection, service, url),
                    Store(connection, self._core, self._projections),
                )
            except AWAY as error:
                if self.has_database or not self._review_at:
                    log = structlog.get_logger(service=service)
                    log.warning("database_away", cause=type(error).__name__)
            finally:
                self.has_database, self._review_at = False, -1
                self.roster.lose_all()
                if connection:
                    connection.terminate()
            await asyncio.sleep(RETRY_S)

    def _hear(self, text: str, payload: bytes) -> None:
        topic = _parse_topic(text) if len(text) <= MAX_TOPIC_LENGTH else None
        writer = self.roster.writers.get(topic.territory) if topic else None
        if topic and writer and writer.hear(topic, payload):
            self._call_on(topic.territory)

    def _call_on(self, territory: str) -> None:
        self._busy.setdefault(territory, False)
        self._wake.set()

    def _review_soon(self) -> None:
        self._review_at = -1
        self._wake.set()

    async def _serve(self, leases: Leases, store: Store) -> None:
        loop = asyncio.get_running_loop()
        while True:
            # This comes first, so that a process that was frozen finds out before it does any work.
            if loop.time() >= self._review_at:
                self._review_at = loop.time() + REVIEW_S
                awaiting = list(self._awaiting_review)
                await self.roster.review(leases, store, self._review_soon)
                self.has_database = True
                for _ in awaiting:
                    self._awaiting_review.pop(0).set()
            if loop.time() >= self._tidy_at and self.roster.writers:
                self._tidy_at = loop.time() + TIDY_S
                await store.forget_old_answers(list(self.roster.writers))
            if loop.time() >= self._tick_at:
                # Keeping to the beat stops a busy loop from stretching every territory's period.
                self._tick_at = max(self._tick_at, loop.time() - TICK_S) + self._choose_ticks()
            self._wake.clear()
            await self._commit_then_publish(store, await self._work(store))
            if self._busy or self._review_at < 0 or loop.time() >= self._tick_at:
                self._wake.set()
            alarm = loop.call_at(self._tick_at, self._wake.set)
            await (asyncio.sleep(0) if self._wake.is_set() else self._wake.wait())
            alarm.cancel()

    def _choose_ticks(self) -> float:
        """Returns the seconds until the next turn."""
        self._to_tick = self._to_tick or deque(self.roster.writers)
        count = min(len(self._to_tick), TICKED_AT_ONCE)
        self._busy |= {self._to_tick.popleft(): True for _ in range(count)}
        writers = len(self.roster.writers)
        period_s = min(max(TICK_S, writers / TICKS_PER_S), SLOWEST_TICK_S / self._clock.speed)
        return period_s * (min(count / writers, 1) if count and writers else 1)

    async def _work(self, store: Store) -> list[Commit]:
        busy = {id: self._busy.pop(id) for id in list(islice(self._busy, WORKED_AT_ONCE))}
        writers, commits = self.roster.writers, []
        asked = {
            id: await writers[id].take_calls(store) if writers[id].desk.waiting else []
            for id in busy
            if id in writers
        }
        now_ms = self._clock.now_ms()
        if step_ms := self._clock.step_ms():
            await self.roster.reload(store, step_ms)
            return []
        for id, calls_of_one in asked.items():
            try:
                commits.append(writers[id].work(calls_of_one, now_ms, tick=busy[id]))
            except Exception as error:
                self.roster.halt(id, f"{type(error).__name__}: {error}")
            if id in writers and writers[id].has_backlog:
                self._call_on(id)
        return commits

    async def _commit_then_publish(self, store: Store, commits: list[Commit]) -> None:
        self._publish([each for each in commits if each.is_empty])
        if changes := [each for each in commits if not each.is_empty]:
            await self._commit(store, changes)

    async def _commit(self, store: Store, commits: list[Commit]) -> None:
        try:
            with metrics.COMMIT.time():
                written = await store.commit(commits)
        except REFUSED as error:
            if len(commits) == 1:
                self.roster.halt(commits[0].territory.id, f"the database refused a change: {error}")
            for commit in commits if len(commits) > 1 else ():  # The others must go on.
                await self._commit(store, [commit])
            return
        for commit in commits:
            if commit.territory.id not in written:
                self.roster.stop(commit.territory.id)
                self._review_soon()
        self._publish([each for each in commits if each.territory.id in written])

    def _publish(self, commits: list[Commit]) -> None:
        for commit in commits:
            self.roster.writers[commit.territory.id].publish(commit, self.bus.publish)
        self.bus.flush()
