"""Moving old entries out of the journal. Each chain goes on from the end that an archive keeps."""

import gzip
import hashlib
import json
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_protocol.operations import ArchiveView, ChainEnd
from qmb_protocol.topics import SERVICES
from qmb_runtime.database import archives, journal, territories

MAX_PER_SERVICE = 20_000  # Each archive is made in one request, and held in memory.


async def archive(
    connection: AsyncConnection, territory: str, before_ms: int
) -> ArchiveView | None:
    """Within the caller's transaction. None if there is nothing that old."""
    await connection.execute(sa.select(territories.c.id).filter_by(id=territory).with_for_update())
    entries: list[dict[str, Any]] = []
    ends = {}
    for service in SERVICES:
        query = sa.select(journal).filter_by(territory=territory, service=service)
        rows = await connection.execute(query.order_by(journal.c.seq).limit(MAX_PER_SERVICE))
        for row in rows.mappings():
            if row["at_ms"] >= before_ms:  # Only a chain's start can go, whatever its clock did.
                break
            entries.append(dict(row))
            ends[service] = ChainEnd(seq=row["seq"], hash=row["hash"])
    if not entries:
        return None
    data = gzip.compress("".join(json.dumps(each) + "\n" for each in entries).encode(), 6, mtime=0)
    view = ArchiveView(
        number=len(await listed(connection, territory)) + 1,
        entries=len(entries),
        first_at_ms=min(each["at_ms"] for each in entries),
        last_at_ms=max(each["at_ms"] for each in entries),
        ends=ends,
        sha256=hashlib.sha256(data).hexdigest(),
    )
    row_of = {"number": view.number, "summary": view.model_dump(exclude={"kept"}), "data": data}
    await connection.execute(sa.insert(archives).values(territory=territory, **row_of))
    for service, end in ends.items():
        gone = sa.delete(journal).filter_by(territory=territory, service=service)
        await connection.execute(gone.where(journal.c.seq <= end.seq))
    return view


async def listed(connection: AsyncConnection, territory: str) -> list[ArchiveView]:
    query = sa.select(archives.c.summary, archives.c.data.is_not(None))
    rows = await connection.execute(
        query.filter_by(territory=territory).order_by(archives.c.number)
    )
    return [ArchiveView(**summary, kept=kept) for summary, kept in rows]


async def file_of(connection: AsyncConnection, territory: str, number: int) -> bytes | None:
    query = sa.select(archives.c.data).filter_by(territory=territory, number=number)
    data: bytes | None = await connection.scalar(query)
    return data


def entries_in(data: bytes) -> list[dict[str, Any]]:
    return [json.loads(line) for line in gzip.decompress(data).splitlines()]
