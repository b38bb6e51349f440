"""Which copy of a service writes which territory.

A lease is a PostgreSQL advisory lock, which ends with the session that holds it, and an epoch,
which every commit checks. Each copy takes its share of the territories. One with none is a standby.
"""

import os
import socket
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

import asyncpg

from qmb_runtime.journal import Chain

SILENCE_S = 5  # The server ends a session that says nothing for this long, as a frozen one does.
WAIT_S = 10  # For any one answer from the server.
_LOCK = "hashtextextended('qmb/' || $1::text || '/' || $2::text, 0)"
_SURVEY = """
SELECT id, version, keys_version, epoch, (
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = current_setting('application_name')
) AS copies
FROM office.territories LEFT JOIN office.writers ON territory = id AND service = $1 ORDER BY id
"""
_CLAIM = """
INSERT INTO office.writers AS held
    (service, territory, epoch, url, process, journal_seq, journal_hash)
VALUES ($1, $2, 1, $3, $4, 0, '')
ON CONFLICT (service, territory) DO UPDATE SET epoch = held.epoch + 1, url = $3, process = $4
RETURNING epoch, journal_seq, journal_hash
"""


def session_name(service: str) -> str:
    """Copies are counted by this."""
    return f"qmb/{service}"


def session_settings(service: str) -> dict[str, str]:
    return {
        "application_name": session_name(service),
        "idle_session_timeout": f"{SILENCE_S}s",
        "idle_in_transaction_session_timeout": f"{SILENCE_S}s",
    }


@dataclass(frozen=True)
class Lease:
    territory: str
    version: int
    epoch: int
    chain: Chain
    # The projections' rows that have been committed under this lease, by table and record.
    projected: dict[tuple[str, str], list[dict[str, Any]]] = field(default_factory=dict)


class Survey(NamedTuple):
    versions: dict[str, int]
    keys_versions: dict[str, int]
    epochs: dict[str, int | None]
    share: int  # How many territories each copy may have.

    def upholds(self, lease: Lease) -> bool:
        id = lease.territory
        return (self.epochs.get(id), self.versions.get(id)) == (lease.epoch, lease.version)


class Leases:
    def __init__(self, connection: asyncpg.Connection, service: str, url: str) -> None:
        self._connection = connection
        self._service = service
        self._url = url

    async def survey(self) -> Survey:
        rows = await self._connection.fetch(_SURVEY, self._service, timeout=WAIT_S)
        return Survey(
            {row["id"]: row["version"] for row in rows},
            {row["id"]: row["keys_version"] for row in rows},
            {row["id"]: row["epoch"] for row in rows},
            ceil(len(rows) / rows[0]["copies"]) if rows else 0,
        )

    async def take(self, territories: list[str], most: int) -> list[Lease]:
        """Of those that no copy has. The new epoch fences out any writer before it."""
        lock = _LOCK.replace("$2", "id")
        query = f"SELECT id FROM unnest($2::text[]) id WHERE pg_try_advisory_lock({lock}) LIMIT $3"
        locked = await self._connection.fetch(
            query, self._service, territories, most, timeout=WAIT_S
        )
        return [await self._claim(row["id"]) for row in locked]

    async def give_up(self, lease: Lease) -> None:
        query = f"SELECT pg_advisory_unlock({_LOCK})"
        await self._connection.execute(query, self._service, lease.territory, timeout=WAIT_S)

    async def _claim(self, territory: str) -> Lease:
        process = f"{socket.gethostname()}:{os.getpid()}"
        epoch, seq, hash = await self._connection.fetchrow(
            _CLAIM, self._service, territory, self._url, process, timeout=WAIT_S
        )
        # This waits for a new version that is being stored. A later one will raise the epoch.
        query = "SELECT version FROM office.territories WHERE id = $1 FOR SHARE"
        version = await self._connection.fetchval(query, territory, timeout=WAIT_S)
        return Lease(territory, version, epoch, Chain(self._service, territory, seq, hash))
