"""Bringing a database up to date: its schema, its territories and the folder's tokens."""

from collections.abc import Mapping, Sequence

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

import qmb_migrations
from qmb_authority.records import IssuedBulletin, Joint, Obstruction, Train
from qmb_cli.errors import CannotRun
from qmb_gateway.tokens import Bearer, Role, store_token
from qmb_interlocking.records import Block, Command, Lock
from qmb_ngtc.hazards import LATCHED, Latch
from qmb_protocol.topics import SERVICES
from qmb_rail.territory import Territory
from qmb_runtime import database
from qmb_runtime.alarms import Alarm
from qmb_runtime.leases import session_name


async def prepare(
    connection: AsyncConnection, territories: Sequence[Territory], tokens: Mapping[Role, str]
) -> list[str]:
    """Returns the ids of all the territories that the database now has."""
    await _refuse_if_served(connection)
    await connection.run_sync(qmb_migrations.upgrade)
    stored = await database.load_territories(connection)
    for territory in territories:
        await _store(connection, territory, stored.get(territory.id))
    for role, token in tokens.items():
        await store_token(connection, Bearer(role, role), token)
    return sorted({*stored, *(territory.id for territory in territories)})


async def _refuse_if_served(connection: AsyncConnection) -> None:
    query = sa.text(
        "SELECT count(*) FROM pg_stat_activity"
        " WHERE datname = current_database() AND application_name = ANY(:names)"
    ).bindparams(names=[session_name(service) for service in SERVICES])
    if await connection.scalar(query):
        raise CannotRun("The database is in use: another office is running on it.")


async def _store(connection: AsyncConnection, new: Territory, old: Territory | None) -> None:
    if old and old.layout == new.layout:
        return
    if old and (users := await _users_of(connection, new.id)):
        raise CannotRun(
            f"Territory {new.id} differs from the stored one, in which these still have track,"
            f" routes or locks: {', '.join(users)}. Start without the changed file until they"
            " are gone, or use another data folder."
        )
    if old:
        await _forget_equipment(connection, new, old)
    layout = new.layout.model_dump(mode="json")
    statement = insert(database.territories).values(id=new.id, layout=layout)
    changes = {"layout": layout, "version": database.territories.c.version + 1}
    await connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_=changes))


async def _users_of(connection: AsyncConnection, territory: str) -> list[str]:
    trains = database.record_table("authority", Train.table)
    locks = database.record_table("interlocking", Lock.table)
    others = [
        *(
            database.record_table("authority", k.table)
            for k in (Obstruction, IssuedBulletin, Joint)
        ),
        database.record_table("interlocking", Block.table),
    ]
    hazards = database.record_table("ngtc", Latch.table)
    query = sa.union(
        sa.select(hazards.c.id).where(
            hazards.c.territory == territory,
            hazards.c.record["hazard"]["kind"].as_string().in_(LATCHED),
        ),
        sa.select(trains.c.id).where(
            trains.c.territory == territory, ~trains.c.record["signed_off"].as_boolean()
        ),
        sa.select(locks.c.record["train"].as_string()).where(locks.c.territory == territory),
        *(sa.select(table.c.id).where(table.c.territory == territory) for table in others),
    )
    return sorted(await connection.scalars(query))


async def _forget_equipment(connection: AsyncConnection, new: Territory, old: Territory) -> None:
    """The commands and alarms of what the new layout no longer has."""
    powered = {id for id, switch in new.switches.items() if switch.kind == "power"}
    commands = database.record_table("interlocking", Command.table)
    await connection.execute(
        sa.delete(commands).where(commands.c.territory == new.id, commands.c.id.not_in(powered))
    )
    hazards = database.record_table("ngtc", Latch.table)
    circuit = hazards.c.record["hazard"]["circuit"].as_string()
    await connection.execute(
        sa.delete(hazards).where(hazards.c.territory == new.id, circuit.not_in(new.circuits))
    )
    gone = {
        "interlocking": old.switches.keys() - powered,
        "wsm_relay": old.wius - new.wius,
        "ngtc": old.circuits.keys() - new.circuits.keys(),
    }
    for service, subjects in gone.items():
        alarms = database.record_table(service, Alarm.table)
        about = alarms.c.record["view"]["subject"].as_string().in_(subjects)
        await connection.execute(sa.delete(alarms).where(alarms.c.territory == new.id, about))
