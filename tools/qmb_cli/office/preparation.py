"""Bringing a database up to date: its schema, its territories and the folder's tokens."""

import time
from collections.abc import Mapping, Sequence

import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection

import qmb_migrations
from qmb_cli.errors import CannotRun
from qmb_gateway.tokens import Bearer, store_token
from qmb_gateway.versions import store_territory
from qmb_protocol.answers import Refusal
from qmb_protocol.operations import Role
from qmb_protocol.topics import SERVICES
from qmb_rail.territory import Territory
from qmb_runtime import database
from qmb_runtime.leases import session_name


async def prepare(
    connection: AsyncConnection, territories: Sequence[Territory], tokens: Mapping[Role, str]
) -> list[str]:
    """For an office that is about to start."""
    await _refuse_if_served(connection)
    return await bring_up_to_date(connection, territories, tokens, "qmb up")


async def bring_up_to_date(
    connection: AsyncConnection,
    territories: Sequence[Territory],
    tokens: Mapping[Role, str],
    actor: str,
) -> list[str]:
    """Returns the ids of all the territories that the database now has."""
    await connection.run_sync(qmb_migrations.upgrade)
    for territory in territories:
        loaded = await store_territory(connection, territory, actor, round(time.time() * 1000))
        if isinstance(loaded, Refusal):
            raise CannotRun(
                f"Territory {territory.id} differs from the stored one. {loaded.detail}"
                " Run this without the changed file, and load it once that track is free."
            )
    for role, token in tokens.items():
        await store_token(connection, Bearer(role, role), token)
    return sorted(await connection.scalars(sa.select(database.territories.c.id)))


async def _refuse_if_served(connection: AsyncConnection) -> None:
    query = sa.text(
        "SELECT count(*) FROM pg_stat_activity"
        " WHERE datname = current_database() AND application_name = ANY(:names)"
    ).bindparams(names=[session_name(service) for service in SERVICES])
    if await connection.scalar(query):
        raise CannotRun("The database is in use: another office is running on it.")
