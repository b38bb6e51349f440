"""The gateway's own chains in the journal, for what operators do."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_runtime.database import journal, writers
from qmb_runtime.journal import Chain
from qmb_runtime.ledger import Entry

GATEWAY = "gateway"
WHOLE_OFFICE = ""  # In place of a territory.


async def record(connection: AsyncConnection, territory: str, entry: Entry) -> None:
    """Within the caller's transaction. Gateways take turns by the lock on the chain's end."""
    key: dict[str, Any] = {"service": GATEWAY, "territory": territory}
    start = insert(writers).values(**key, epoch=0, url="", journal_seq=0, journal_hash="")
    locked = start.on_conflict_do_update(writers.primary_key, set_={"epoch": 0})
    end = (await connection.execute(locked.returning(writers))).one()
    chain = Chain(GATEWAY, territory, end.journal_seq, end.journal_hash)
    await connection.execute(sa.insert(journal), chain.link(entry))
    moved = sa.update(writers).values(journal_seq=chain.seq, journal_hash=chain.hash)
    await connection.execute(moved.filter_by(**key))
