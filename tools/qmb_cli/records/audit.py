"""The audit: the journal against its own hashes, the safety checker, and the live tables."""

import hashlib
from collections.abc import AsyncIterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_authority.tables import held_track
from qmb_gateway import archives, chronicle
from qmb_protocol.operations import ArchiveView
from qmb_protocol.topics import SERVICES
from qmb_rail.layout import Layout
from qmb_runtime.database import journal, past_layouts, record_table, territories, writers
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
    entries_not_seen: int = 0  # In archives that the office has dropped, and that were not given.
    # The end of each writer's chain. Kept elsewhere, these show even a chain that was redone whole.
    chains: list[dict[str, Any]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


async def run_audit(connection: AsyncConnection, files: Sequence[bytes] = ()) -> Findings:
    """`files` are archives that the office no longer keeps."""
    found, given = Findings(), {hashlib.sha256(each).hexdigest(): each for each in files}
    layouts = {row.id: row.layout for row in await connection.execute(sa.select(territories))}
    for id in sorted({*layouts, *await connection.scalars(sa.select(writers.c.territory))}):
        audit = Audit(connection, id, found)
        if id in layouts:
            await audit.check_territory(layouts[id], given)
        elif id != chronicle.WHOLE_OFFICE:
            audit.fault("it has a journal, and is not among the territories")
        else:
            await audit.check_chains()
    return found


class Audit:
    """Of one territory."""

    def __init__(self, connection: AsyncConnection, id: str, found: Findings) -> None:
        self._connection = connection
        self._id = id
        self._found = found
        self._chains = {each: Chain(each, id) for each in (*SERVICES, chronicle.GATEWAY)}
        self._replay: replay.Replay | None = None
        # The layouts still to come, each with the authority service's last entry before it.
        self._later: list[tuple[int, Layout]] = []
        self._archived: list[Any] = []  # What the gateway's chain says was archived.

    def fault(self, words: str) -> None:
        self._found.faults.append(f"{self._id or 'the office'}: {words}")

    async def check_territory(self, layout: Any, given: Mapping[str, bytes]) -> None:
        connection, id = self._connection, self._id
        query = sa.select(past_layouts).filter_by(territory=id).order_by(past_layouts.c.version)
        past = (await connection.execute(query)).all()
        first, *later = map(Layout.model_validate, (*(each.layout for each in past), layout))
        self._replay = replayed = replay.Replay(first)
        self._later = list(zip((each.until_seq for each in past), later, strict=True))
        listed = await archives.listed(connection, id)
        for archive in listed:
            data = await archives.file_of(connection, id, archive.number)
            self._take_archive(replayed, archive, data or given.get(archive.sha256))
        await self.check_chains()
        if [each.model_dump(exclude={"kept"}) for each in listed] != self._archived:
            self.fault("its archives are not those that the journal says were made")
        self._catch_up(inf)
        tables = {name: await _records(connection, name, id) for name in replay.TABLES}
        try:
            unguarded = await _unguarded(connection, id, tables["authority.trains"])
            for fault in (*replayed.faults, *replayed.differences(tables), *unguarded):
                self.fault(fault)
        except MISSHAPEN as error:
            self.fault(f"a stored record cannot be understood: {type(error).__name__}")

    async def check_chains(self) -> None:
        for service, chain in self._chains.items():
            async for entry in _entries(self._connection, service, self._id):
                self._take(entry)
            query = sa.select(writers.c.journal_seq, writers.c.journal_hash)
            query = query.filter_by(service=service, territory=self._id)
            seq, hash = (await self._connection.execute(query)).first() or (0, "")
            if (seq, hash) != (chain.seq, chain.hash):
                self.fault(f"{service} last wrote entry {seq}, but its journal ends with another")
            if seq:
                end = {"territory": self._id, "service": service, "seq": seq, "hash": hash}
                self._found.chains.append(end)

    def _take_archive(self, replayed: replay.Replay, view: ArchiveView, data: bytes | None) -> None:
        if data and hashlib.sha256(data).hexdigest() == view.sha256:
            for entry in archives.entries_in(data):
                self._take(entry)
            return
        if data:
            self.fault(f"archive {view.number} does not match its hash")
        self._found.entries_not_seen += view.entries
        replayed.skip_gap()
        for service, end in view.ends.items():
            self._chains[service] = Chain(service, self._id, end.seq, end.hash)

    def _take(self, entry: Any) -> None:
        service = entry["service"]
        self._found.entries += 1
        for fault in self._chains[service].follow(entry):
            self.fault(f"{service} {fault}")
        if entry["kind"] == "journal_archived":
            self._archived.append(entry["detail"])
        if service == "authority":
            self._catch_up(entry["seq"])
        try:
            if self._replay:
                self._replay.take(entry)
        except MISSHAPEN:
            self.fault(f"{service} entry {entry['seq']} cannot be understood")

    def _catch_up(self, seq: float) -> None:
        while self._replay and self._later and self._later[0][0] < seq:
            self._replay.change_layout(self._later.pop(0)[1])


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
