"""Reaching a data folder's database from a command, whether or not its office is running."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TypeVar

import asyncpg
import sqlalchemy as sa
from alembic.util import CommandError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from qmb_cli.errors import CannotRun
from qmb_cli.office import postgres
from qmb_cli.office.folder import Folder, is_in_use, open_folder
from qmb_cli.office.ports import LOOPBACK, Ports
from qmb_runtime import database

START_WAIT_S = 60  # Recovery after a crash can take a while.
T = TypeVar("T")
Work = Callable[[AsyncConnection], Awaitable[T]]


def on_database(path: Path, url: str | None, work: Work[T]) -> T:
    """The given database, or the running office's, or else the folder's own for the while."""
    if url := url or _running_url(path):
        return run(url, work, lambda: False)
    if not (path / "postgres").is_dir():
        raise CannotRun(f"{path} has no database. Give --dir, or --database-url for your own.")
    with open_folder(path) as folder:
        return on_embedded(folder, work)


def on_embedded(folder: Folder, work: Work[T]) -> T:
    with Ports() as ports:
        port = ports.take_any(LOOPBACK)
    with postgres.embedded_postgres(folder, port) as server:
        return run(postgres.database_url(folder, port), work, lambda: not server.has_died)


def run(
    url: str, work: Work[T], still_starting: Callable[[], bool], *, as_of_now: bool = True
) -> T:
    """In one transaction, which by default sees the database as it was at one moment."""

    async def attempt() -> T:
        level = "REPEATABLE READ" if as_of_now else "READ COMMITTED"
        engine = database.connect(url, poolclass=sa.NullPool, isolation_level=level)
        connection = await _connect(engine, still_starting)
        try:
            await connection.execute(sa.select(1))  # The driver begins only with a statement.
            result = await work(connection)
            await connection.commit()
            return result
        finally:
            await connection.close()

    try:
        return asyncio.run(attempt())
    except CommandError as error:
        raise CannotRun(f"The database was made by a later release: {error}") from None
    except (*database.AWAY, ValueError) as error:
        cause = getattr(error, "orig", None) or error
        raise CannotRun(f"The database cannot be used: {cause or 'it did not answer'}") from None


async def driver(connection: AsyncConnection) -> asyncpg.Connection:
    """For COPY and cursors, within the same transaction."""
    return (await connection.get_raw_connection()).driver_connection


async def _connect(engine: AsyncEngine, still_starting: Callable[[], bool]) -> AsyncConnection:
    deadline = time.monotonic() + START_WAIT_S
    while True:
        try:
            return await engine.connect()
        except database.AWAY:
            if not still_starting() or time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.05)


def _running_url(path: Path) -> str | None:
    """A supervisor that was killed leaves the file behind, but not its lock."""
    file = path / "connection.json"
    if not (file.exists() and is_in_use(path)):
        return None
    return str(json.loads(file.read_text())["database_url"])
