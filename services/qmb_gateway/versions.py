"""Storing a territory, or a new version of one that leaves the track in use as it is."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_gateway import chronicle
from qmb_protocol.answers import Refusal
from qmb_protocol.operations import LoadedTerritory
from qmb_rail.changes import Changes
from qmb_rail.layout import Layout
from qmb_rail.territory import Territory
from qmb_rail.values import Span
from qmb_runtime.database import past_layouts, record_table, territories, writers
from qmb_runtime.ledger import Entry

MAX_REASONS = 20
# Everything stored that names track or equipment, with what to call it. The services' tables are
# read here, and not asked for, so that nothing can be granted between the look and the change.
USERS = {
    "authority.trains": "the PTCEA of {id}",
    "authority.obstructions": "the report of {id}",
    "authority.bulletins": "bulletin {id}",
    "authority.joints": "joint authority {id}",
    "authority.recoveries": "the recovery from a backup",
    "interlocking.movements": "the route of {id}",
    "interlocking.locks": "the lock on {zone} for {train}",
    "interlocking.commands": "a throw of {id}",
    "interlocking.blocks": "block {id}",
    "ngtc.hazards": "the latch {id}",
    "wsm_relay.breaks": "the broken rail in {id}",
}
NAMES = ("zone", "switch", "circuit", "boundary", "enters_at", "exits_at")


async def store_territory(
    connection: AsyncConnection, new: Territory, actor: str, now_ms: int
) -> LoadedTerritory | Refusal:
    """Within the caller's transaction. The writers are deposed, and start again on the new one."""
    layout, mine = new.layout.model_dump(mode="json"), territories.c.id == new.id
    first = insert(territories).values(id=new.id, layout=layout).on_conflict_do_nothing()
    version = await connection.scalar(first.returning(territories.c.version))
    if version is None:
        old = (await connection.execute(sa.select(territories).where(mine).with_for_update())).one()
        if (before := Layout.model_validate(old.layout)) == new.layout:
            return LoadedTerritory(id=new.id, version=old.version, changed=False)
        held = sa.select(writers).filter_by(territory=new.id).with_for_update()
        ends = {row.service: row.journal_seq for row in await connection.execute(held)}
        if reasons := await _reasons_against(connection, Changes(Territory(before), new)):
            more = f"; and {len(reasons) - MAX_REASONS} more" if reasons[MAX_REASONS:] else ""
            detail = f"It would change track in use: {'; '.join(reasons[:MAX_REASONS])}{more}."
            return Refusal(code="track_in_use", detail=detail)
        past = {"version": old.version, "layout": old.layout, "until_seq": ends.get("authority", 0)}
        await connection.execute(sa.insert(past_layouts).values(territory=new.id, **past))
        version = old.version + 1
        await connection.execute(
            sa.update(territories).where(mine).values(layout=layout, version=version)
        )
        deposed = sa.update(writers).filter_by(territory=new.id).values(epoch=writers.c.epoch + 1)
        await connection.execute(deposed)
    entry = Entry(
        now_ms, actor, "territory_loaded", new.id, "An operator loaded it.", {"version": version}
    )
    await chronicle.record(connection, new.id, entry)
    return LoadedTerritory(id=new.id, version=version, changed=True)


async def _reasons_against(connection: AsyncConnection, changes: Changes) -> list[str]:
    reasons = []
    for name, words in USERS.items():
        table = record_table(*name.split("."))
        rows = sa.select(table.c.record).filter_by(territory=changes.id).order_by(table.c.id)
        for record in await connection.scalars(rows):
            if not _is_over(record) and (what := next(_touched(changes, name, record), None)):
                reasons.append(f"{what}, under {words.format_map(record)}")
    return list(dict.fromkeys(reasons))


def _is_over(record: dict[str, Any]) -> bool:
    passing = record.get("hazard", {}).get("kind") in ("circuit_unknown", "circuit_failed")
    has_left = record.get("signed_off") or record.get("lining", {}).get("has_left")
    return bool(passing or has_left or record.get("done") or record.get("is_over"))


def _touched(changes: Changes, table: str, record: dict[str, Any]) -> Iterator[str]:
    if table == "authority.recoveries":  # Until that is over, a train may be anywhere.
        yield from changes.spans.values()
    elif table in ("interlocking.commands", "wsm_relay.breaks"):
        yield from changes.at(record["id"])
    for part in _objects_in(record):
        if "track" in part:
            ends = (part.get(key, part.get("offset_ft", 0)) for key in ("from_ft", "to_ft"))
            yield from changes.along(Span(part["track"], *ends))
        for name in filter(None, map(part.get, NAMES)):
            yield from changes.at(name)


def _objects_in(value: object) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    for each in inner:
        yield from _objects_in(each)
