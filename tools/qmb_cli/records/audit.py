"""The audit: the journal against its own hashes, the safety checker, and the live tables."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_authority.tables import held_track
from qmb_protocol.topics import SERVICES
from qmb_rail.layout import Layout
from qmb_runtime.database import journal, record_table, territories, writers
from qmb_runtime.journal import Chain
from qmb_safety import replay

MISSHAPEN = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
)  # From JSON that was tampered with.


@dataclass
class Findings:
    entries: int = 0
    # The end of each writer's chain. Kept elsewhere, these show even a chain that was redone whole.
    chains: list[dict[str, Any]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


async def run_audit(connection: AsyncConnection) -> Findings:
    found = Findings()
    layouts = {row.id: row.layout for row in await connection.execute(sa.select(territories))}
    for id in await connection.scalars(sa.select(writers.c.territory).distinct()):
        if id not in layouts:
            found.faults.append(f"{id}: it has a journal, and is not among the territories")
    for id in sorted(layouts):
        found.faults += [
            f"{id}: {each}" for each in await _audit(connection, id, layouts[id], found)
        ]
    return found


async def _audit(connection: AsyncConnection, id: str, layout: Any, found: Findings) -> list[str]:
    faults: list[str] = []
    replayed = replay.Replay(Layout.model_validate(layout))
    for service in SERVICES:
        chain = Chain(service, id)
        async for entry in _entries(connection, service, id):
            found.entries += 1
            faults += [f"{service} {fault}" for fault in chain.follow(entry)]
            try:
                replayed.take(entry)
            except MISSHAPEN:
                faults.append(f"{service} entry {entry['seq']} cannot be understood")
        query = sa.select(writers.c.journal_seq, writers.c.journal_hash)
        end = (await connection.execute(query.filter_by(service=service, territory=id))).first()
        seq, hash = end or (0, "")
        if (seq, hash) != (chain.seq, chain.hash):
            faults.append(
                f"{service} last wrote entry {seq}, but its journal ends with another, {chain.seq}"
            )
        found.chains.append({"territory": id, "service": service, "seq": seq, "hash": hash})
    tables = {name: await _records(connection, name, id) for name in replay.TABLES}
    try:
        faults += [*replayed.faults, *replayed.differences(tables)]
        faults += await _unguarded(connection, id, tables["authority.trains"])
    except MISSHAPEN as error:
        faults.append(f"a stored record cannot be understood: {type(error).__name__}")
    return faults


async def _entries(connection: AsyncConnection, service: str, id: str) -> AsyncIterator[Any]:
    query = sa.select(journal).filter_by(service=service, territory=id).order_by(journal.c.seq)
    async with connection.stream(query) as result:
        async for rows in result.mappings().partitions(2000):
            for row in rows:
                yield row


async def _records(connection: AsyncConnection, name: str, territory: str) -> dict[str, Any]:
    table = record_table(*name.split("."))
    rows = await connection.execute(sa.select(table).filter_by(territory=territory))
    return {row.id: row.record for row in rows}


async def _unguarded(connection: AsyncConnection, id: str, trains: dict[str, Any]) -> list[str]:
    """The database's constraint guards only the track that it has rows for."""
    rows = await connection.execute(sa.select(held_track).filter_by(territory=id))
    guarded = {(row.record_id, row.track, row.span.lower, row.span.upper) for row in rows}
    held = {
        (train, span["track"], *sorted((span["from_ft"], span["to_ft"])))
        for train, record in trains.items()
        for span in record["ptcea"]["extent"]
    }
    differing = sorted({train for train, *_ in guarded ^ held})
    return [f"the PTCEA of {train} differs from its rows in {held_track}" for train in differing]
