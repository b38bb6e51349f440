"""One writer's hold on the database: its lock, its epoch, its records and its journal."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_protocol.answers import Refusal
from qmb_protocol.base import Value
from qmb_rail.territory import Territory
from qmb_runtime.alarms import Alarm
from qmb_runtime.core import Core
from qmb_runtime.database import Projection, answers, journal, record_table, writers
from qmb_runtime.journal import Chain
from qmb_runtime.ledger import Counter, Record, Step, Stored

ANSWERS_KEPT = timedelta(days=7)


class Deposed(Exception):
    """Another writer has taken over."""


class Reply(NamedTuple):
    status: int
    body: str

    @classmethod
    def of(cls, answer: Value) -> "Reply":
        return cls(answer.status if isinstance(answer, Refusal) else 200, answer.model_dump_json())


class Remembered(NamedTuple):
    """An earlier call with the same idempotency key. Its reply may be still to come."""

    fingerprint: str
    reply: Reply | None


def record_tables(core: type[Core]) -> dict[str, sa.Table]:
    kinds: tuple[type[Record], ...] = (Alarm, Counter, *core.records)
    return {kind.table: record_table(core.service, kind.table) for kind in kinds}


def writer_lock(service: str, territory: str) -> sa.Select[bool]:
    """Held until the connection ends."""
    key = sa.func.hashtextextended(f"qmb/{service}/{territory}", 0)
    return sa.select(sa.func.pg_try_advisory_lock(key, type_=sa.Boolean))


class Store:
    def __init__(
        self,
        connection: AsyncConnection,
        core: type[Core],
        territory: Territory,
        projections: Sequence[Projection] = (),
    ) -> None:
        self._connection = connection
        self._territory = territory
        self._projections = projections
        self._tables = record_tables(core)
        self._writer = {"service": core.service, "territory": territory.id}
        self._chain = Chain(core.service, territory.id)
        self._epoch = 0

    async def take_over(self, url: str) -> bool:
        """Becomes the writer, unless there is one. The new epoch fences out any before it."""
        async with self._connection.begin():
            if not await self._connection.scalar(writer_lock(**self._writer)):
                return False
            claim = (
                insert(writers)
                .values(**self._writer, epoch=1, url=url, journal_seq=0, journal_hash="")
                .on_conflict_do_update(
                    index_elements=list(self._writer),
                    set_={"epoch": writers.c.epoch + 1, "url": url},
                )
            )
            row = (await self._connection.execute(claim.returning(writers))).one()
        self._epoch = row.epoch
        self._chain.seq, self._chain.hash = row.journal_seq, row.journal_hash
        return True

    async def load(self) -> Stored:
        stored = {}
        async with self._connection.begin():
            for name, table in self._tables.items():
                query = sa.select(table.c.id, sa.cast(table.c.record, sa.Text))
                rows = await self._connection.execute(query.where(self._here(table)))
                stored[name] = {id: record for id, record in rows}  # noqa: C416
        return stored

    async def confirm(self) -> None:
        """Raises unless the database is there and we are still its writer."""
        async with self._connection.begin():
            query = sa.select(writers.c.epoch).where(self._mine(writers))
            if await self._connection.scalar(query) != self._epoch:
                raise Deposed

    async def recall(self, tickets: Collection[str]) -> dict[str, Remembered]:
        async with self._connection.begin():
            query = sa.select(answers).where(self._mine(answers), answers.c.ticket.in_(tickets))
            return {
                row.ticket: Remembered(row.fingerprint, row.status and Reply(row.status, row.body))
                for row in await self._connection.execute(query)
            }

    async def commit(
        self, step: Step, asked: Mapping[str, str], replies: Mapping[str, Reply]
    ) -> None:
        """Records, journal and remembered answers, all or none. `asked` has new fingerprints."""
        entries = [self._chain.link(entry) for entry in step.entries]
        changed: dict[str, dict[str, Record | None]] = defaultdict(dict)
        for (table, id), record in step.changes.items():
            changed[table][id] = record
        async with self._connection.begin():
            fence = (
                sa.update(writers)
                .where(self._mine(writers), writers.c.epoch == self._epoch)
                .values(journal_seq=self._chain.seq, journal_hash=self._chain.hash)
            )
            if (await self._connection.execute(fence)).rowcount != 1:
                raise Deposed
            for table, records in changed.items():
                await self._write(table, records)
            if entries:
                await self._connection.execute(sa.insert(journal), entries)
            await self._remember(asked, replies)

    async def _write(self, name: str, records: dict[str, Record | None]) -> None:
        table = self._tables[name]
        kept = [record for record in records.values() if record]
        rows = [{"id": record.id, "record": record.model_dump(mode="json")} for record in kept]
        await self._replace(table, table.c.id, records, rows)
        for projection in self._projections:
            if projection.of_table == name:
                rows = [
                    {"record_id": record.id, **row}
                    for record in kept
                    for row in projection.rows(self._territory, record)
                ]
                await self._replace(projection.table, projection.table.c.record_id, records, rows)

    async def _replace(
        self,
        table: sa.Table,
        key: sa.ColumnElement[str],
        ids: Collection[str],
        rows: Sequence[Mapping[str, object]],
    ) -> None:
        """Old rows go first, so that track can pass from one train to another in one commit."""
        await self._connection.execute(sa.delete(table).where(self._here(table), key.in_(ids)))
        if rows:
            placed = [{"territory": self._territory.id, **row} for row in rows]
            await self._connection.execute(sa.insert(table), placed)

    async def _remember(self, asked: Mapping[str, str], replies: Mapping[str, Reply]) -> None:
        if asked:
            expired = answers.c.asked_at < sa.func.now() - ANSWERS_KEPT
            await self._connection.execute(sa.delete(answers).where(self._mine(answers), expired))
            rows = [
                {**self._writer, "ticket": ticket, "fingerprint": fingerprint}
                for ticket, fingerprint in asked.items()
            ]
            await self._connection.execute(sa.insert(answers), rows)
        for ticket, reply in replies.items():
            update = sa.update(answers).where(self._mine(answers), answers.c.ticket == ticket)
            await self._connection.execute(update.values(**reply._asdict()))

    def _here(self, table: sa.Table) -> sa.ColumnElement[bool]:
        return table.c.territory == self._territory.id

    def _mine(self, table: sa.Table) -> sa.ColumnElement[bool]:
        return sa.and_(self._here(table), table.c.service == self._writer["service"])
