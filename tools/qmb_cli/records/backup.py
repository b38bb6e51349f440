"""A backup is a zip file: a manifest, the secrets, and each table as PostgreSQL's CSV.

It is restored in one transaction with the mark that holds the office (R1), so no crash can leave
an old office that does not know that it is old.
"""

import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import sqlalchemy as sa
from pydantic import BaseModel, ValidationError
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

import qmb_migrations
from qmb_cli.errors import CannotRun
from qmb_cli.files import whole_file
from qmb_cli.office import database
from qmb_cli.office.folder import Secrets, open_folder
from qmb_protocol.topics import SERVICES
from qmb_runtime.database import record_table, territories
from qmb_runtime.ledger import Counter, counters_on_restore

MANIFEST, SECRETS = "manifest.json", "secrets.json"
MAX_JSON_BYTES = 1024 * 1024
_TABLES = sa.text(
    "SELECT schemaname, tablename FROM pg_tables WHERE schemaname = ANY(:schemas) ORDER BY 1, 2"
).bindparams(schemas=["office", "gateway", *SERVICES])


class Manifest(BaseModel):
    format: Literal["qmb-backup/1"]
    schema_revision: str
    taken_at_ms: int


def write_backup(file: Path, folder: Path, url: str | None) -> list[str]:
    """Returns its territories."""
    if file.exists():
        raise CannotRun(f"{file} exists already. Give the backup a new name.")
    if not (url or (folder / SECRETS).exists()):
        raise CannotRun(f"{folder} is not an office's data folder. Give that with --dir.")
    with whole_file(file, 0o600) as out, ZipFile(out, "w", ZIP_DEFLATED) as archive:
        if (folder / SECRETS).exists():
            archive.writestr(SECRETS, (folder / SECRETS).read_bytes())
        return database.on_database(folder, url, partial(_dump, archive))


def restore_backup(file: Path, path: Path, url: str | None) -> list[str]:
    """Returns its territories."""
    if (path / SECRETS).exists() or (path / "postgres").exists():
        raise CannotRun(f"{path} holds an office already. Restore into a new folder, with --dir.")
    with _reading(file), ZipFile(file) as archive:
        manifest = Manifest.model_validate_json(_small(archive, MANIFEST))
        has_secrets = SECRETS in archive.namelist()
        secrets = Secrets.model_validate_json(_small(archive, SECRETS)) if has_secrets else None
        work = partial(_load, archive, manifest)
        with open_folder(path) as folder:
            try:
                folder.secrets = secrets or folder.secrets
                folder.save_secrets()
                if url:
                    return database.run(url, work, lambda: False)
                return database.on_embedded(folder, work)
            except BaseException:
                shutil.rmtree(path / "postgres", ignore_errors=True)
                (path / SECRETS).unlink()
                raise


async def hold_for_recovery(connection: AsyncConnection, territory: str) -> None:
    now_ms = round(time.time() * 1000)
    for service in SERVICES:
        table = record_table(service, Counter.table)
        rows = await connection.execute(sa.select(table).filter_by(territory=territory))
        for counter in counters_on_restore({row.id: row.record["last"] for row in rows}, now_ms):
            record = {"record": counter.model_dump()}
            row = insert(table).values(territory=territory, id=counter.id, **record)
            await connection.execute(row.on_conflict_do_update(table.primary_key, set_=record))


async def _dump(archive: ZipFile, connection: AsyncConnection) -> list[str]:
    manifest = Manifest(
        format="qmb-backup/1",
        schema_revision=await connection.scalar(sa.text("SELECT version_num FROM qmb_version")),
        taken_at_ms=round(time.time() * 1000),
    )
    archive.writestr(MANIFEST, manifest.model_dump_json(indent=2))
    driver = await database.driver(connection)
    for schema, table in await connection.execute(_TABLES):
        with archive.open(f"{schema}.{table}.csv", "w", force_zip64=True) as member:
            await driver.copy_from_table(
                table, schema_name=schema, output=member, format="csv", header=True
            )
    return sorted(await connection.scalars(sa.select(territories.c.id)))


async def _load(archive: ZipFile, manifest: Manifest, connection: AsyncConnection) -> list[str]:
    """Into the schema that it was taken from, which is then brought up to date."""
    if (await connection.execute(_TABLES)).first():
        raise CannotRun("The database holds an office already. Restore into an empty one.")
    await connection.run_sync(qmb_migrations.upgrade, manifest.schema_revision)
    driver = await database.driver(connection)
    for schema, table in await connection.execute(_TABLES):
        with archive.open(f"{schema}.{table}.csv") as member:
            await driver.copy_to_table(
                table, schema_name=schema, source=member, format="csv", header=True
            )
    await connection.run_sync(qmb_migrations.upgrade)
    ids = sorted(await connection.scalars(sa.select(territories.c.id)))
    for id in ids:
        await hold_for_recovery(connection, id)
    return ids


def _small(archive: ZipFile, name: str) -> bytes:
    with archive.open(name) as member:
        return member.read(MAX_JSON_BYTES)


@contextmanager
def _reading(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CannotRun(f"{file} cannot be read: {error.strerror}.") from None
    except ValidationError as error:
        fault = error.errors()[0]
        words = ": ".join(map(str, (*fault["loc"], fault["msg"])))
        raise CannotRun(f"{file} is not a backup that this release can read: {words}.") from None
    except (BadZipFile, KeyError, zlib.error, EOFError, RuntimeError) as error:
        raise CannotRun(f"{file} is damaged, or is not a backup: {error}.") from None
