"""A service's records, journal and remembered answers. A commit is a single statement."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import asyncpg
import sqlalchemy as sa
from pydantic_core import to_json

from qmb_protocol.answers import Refusal
from qmb_protocol.base import Value
from qmb_rail.territory import Territory
from qmb_runtime.alarms import Alarm
from qmb_runtime.core import Core
from qmb_runtime.database import Projection, answers, journal, record_table
from qmb_runtime.keyring import Salts
from qmb_runtime.leases import WAIT_S, Lease
from qmb_runtime.ledger import Counter, Record, Step, Stored
from qmb_runtime.shelf import Layouts

REFUSED = (asyncpg.IntegrityConstraintViolationError, asyncpg.DataError)
"""What the database raises for a change that it will never take."""
ANSWERS_KEPT = "7 days"
# Every query here is by key. A plan made while a table was small must still do when it is large.
SESSION_SETTINGS = {"enable_seqscan": "off", "plan_cache_mode": "force_generic_plan", "jit": "off"}

# The ways to change a table. `{rows}` are the given ones whose writer has not been deposed.
_FENCE = """fence AS (
    UPDATE office.writers AS old SET journal_seq = new.journal_seq, journal_hash = new.journal_hash
    FROM jsonb_populate_recordset(NULL::office.writers, $1) AS new
    WHERE (old.service, old.territory, old.epoch) = (new.service, new.territory, new.epoch)
    RETURNING old.territory)"""
_INSERT = "INSERT INTO {table} SELECT * FROM {rows}"
_PUT = _INSERT + " ON CONFLICT (territory, id) DO UPDATE SET record = excluded.record"
_DELETE = """DELETE FROM {table} AS old USING {rows}
    WHERE (old.territory, old.id) = (new.territory, new.id)"""
_UNPROJECT = _DELETE.replace(".id", ".record_id")
_REMEMBER = """INSERT INTO {table} (service, territory, ticket, fingerprint, status, body)
    SELECT service, territory, ticket, fingerprint, status, body FROM {rows}
    ON CONFLICT (service, territory, ticket)
    DO UPDATE SET status = excluded.status, body = excluded.body"""

Row = Mapping[str, Any]
Projected = dict[tuple[sa.Table, str], list[dict[str, Any]]]


class Reply(NamedTuple):
    status: int
    body: str

    @classmethod
    def of(cls, answer: Value) -> "Reply":
        return cls(answer.status if isinstance(answer, Refusal) else 200, answer.model_dump_json())


class Remembered(NamedTuple):
    """A call with an idempotency key. Its reply may be still to come."""

    fingerprint: str
    reply: Reply | None


@dataclass(frozen=True)
class Commit:
    """One territory's part of a transaction."""

    lease: Lease
    territory: Territory
    step: Step
    entries: list[dict[str, Any]]  # The step's, linked into the chain.
    remembered: Mapping[str, Remembered]

    @property
    def is_empty(self) -> bool:
        return not (self.step.changes or self.entries or self.remembered)


def record_tables(core: type[Core]) -> dict[str, sa.Table]:
    kinds: tuple[type[Record], ...] = (Alarm, Counter, *core.records)
    return {kind.table: record_table(core.service, kind.table) for kind in kinds}


class Store:
    def __init__(
        self, connection: asyncpg.Connection, core: type[Core], projections: Sequence[Projection]
    ) -> None:
        self._connection = connection
        self._service = core.service
        self._tables = record_tables(core)
        self._projections = projections

    async def layouts(self, ids: list[str]) -> Layouts:
        query = "SELECT id, version, layout::text FROM office.territories WHERE id = ANY($1)"
        return [*await self._connection.fetch(query, ids, timeout=WAIT_S)]

    async def salts(self, territory: str) -> Salts:
        query = "SELECT party, id, salt FROM office.device_keys WHERE territory = $1"
        rows = await self._connection.fetch(query, territory, timeout=WAIT_S)
        return {(party, id): salt for party, id, salt in rows}

    async def load(self, territory: str) -> Stored:
        query = " UNION ALL ".join(
            f"SELECT '{name}', id, record::text FROM {table} WHERE territory = $1"
            for name, table in self._tables.items()
        )
        stored: dict[str, dict[str, str]] = defaultdict(dict)
        for name, id, record in await self._connection.fetch(query, territory, timeout=WAIT_S):
            stored[name][id] = record
        return stored

    async def recall(self, territory: str, tickets: Collection[str]) -> dict[str, Remembered]:
        query = f"""SELECT ticket, fingerprint, status, body FROM {answers}
            WHERE service = $1 AND territory = $2 AND ticket = ANY($3)"""
        rows = await self._connection.fetch(
            query, self._service, territory, tickets, timeout=WAIT_S
        )
        return {
            ticket: Remembered(fingerprint, status and Reply(status, body))
            for ticket, fingerprint, status, body in rows
        }

    async def forget_old_answers(self, territories: list[str]) -> None:
        query = f"""DELETE FROM {answers} WHERE service = $1 AND territory = ANY($2)
            AND asked_at < now() - interval '{ANSWERS_KEPT}'"""
        await self._connection.execute(query, self._service, territories, timeout=WAIT_S)

    async def commit(self, commits: Sequence[Commit]) -> set[str]:
        """Returns the territories that were written. The others have a new writer."""
        parts: dict[tuple[str, str], list[Row]] = defaultdict(list)
        projected = [self._projected(commit) for commit in commits]
        for commit, changed in zip(commits, projected, strict=True):
            for how, table, row in self._rows(commit, changed):
                parts[table.fullname, how].append(row)
        order = sorted(parts)  # So that few different statements are prepared.
        changes = (_change(number, *part) for number, part in enumerate(order, start=2))
        query = f"WITH {', '.join([_FENCE, *changes])} SELECT territory FROM fence"
        given = [[*map(self._fence, commits)], *(parts[part] for part in order)]
        arguments = (to_json(rows).decode() for rows in given)
        written = await self._connection.fetch(query, *arguments, timeout=WAIT_S)
        for commit, changed in zip(commits, projected, strict=True):
            for (table, id), rows in changed.items():
                commit.lease.projected[table.fullname, id] = rows
                if not rows:
                    del commit.lease.projected[table.fullname, id]
        return {row[0] for row in written}

    def _projected(self, commit: Commit) -> Projected:
        """Only what has changed, since the constraints' indexes are slow to update."""
        changed: Projected = {}
        for (name, id), record in commit.step.changes.items():
            for projection in self._projections:
                if projection.of_table == name:
                    rows = [*projection.rows(commit.territory, record)] if record else []
                    if rows != commit.lease.projected.get((projection.table.fullname, id)):
                        changed[projection.table, id] = rows
        return changed

    def _fence(self, commit: Commit) -> Row:
        lease = commit.lease
        end = {"journal_seq": lease.chain.seq, "journal_hash": lease.chain.hash}
        return {"service": self._service, "territory": lease.territory, "epoch": lease.epoch, **end}

    def _rows(self, commit: Commit, projected: Projected) -> Iterator[tuple[str, sa.Table, Row]]:
        """The constraints are checked at the statement's end, so track can change hands in it."""
        here = {"territory": commit.territory.id}
        for (name, id), record in commit.step.changes.items():
            how = _PUT if record else _DELETE
            yield how, self._tables[name], {**here, "id": id, "record": record}
        for (table, id), rows in projected.items():
            key = {**here, "record_id": id}
            yield _UNPROJECT, table, key
            for row in rows:
                yield _INSERT, table, key | row
        for entry in commit.entries:
            yield _INSERT, journal, entry
        for ticket, (fingerprint, reply) in commit.remembered.items():
            call = {"service": self._service, "ticket": ticket, "fingerprint": fingerprint}
            yield _REMEMBER, answers, {**here, **call, **(reply._asdict() if reply else {})}


def _change(number: int, table: str, how: str) -> str:
    given = f"jsonb_populate_recordset(NULL::{table}, ${number})"
    rows = f"(SELECT * FROM {given} WHERE territory IN (SELECT territory FROM fence)) AS new"
    return f"change{number} AS ({how.format(table=table, rows=rows)})"
