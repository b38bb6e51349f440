"""The defences that PostgreSQL itself provides, and commit-then-publish."""

import asyncio
import json

import asyncpg
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from qmb_authority.tables import held_track
from qmb_gateway.tokens import tokens
from qmb_interlocking.tables import locked_zones
from qmb_runtime import database
from qmb_runtime.journal import entry_hash
from qmb_runtime.store import record_tables
from qmb_sim.virtual_office import CORES
from support import rule
from support.office import eventually, register, route, spans

TRACK = "INSERT INTO authority.held_track VALUES ($1, $2, 'M1', $3::text::int4range)"


@pytest.fixture
async def sql(office):
    connection = await asyncpg.connect(office.connection["database_url"])
    yield connection
    await connection.close()


async def until(query):
    async with asyncio.timeout(30):
        while not await query():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def test_the_migrations_build_the_tables_that_the_code_uses(office):
    for core in CORES.values():
        record_tables(core)
    assert {held_track, locked_zones, tokens} < set(database.metadata.tables.values())

    def differences(connection):
        options = {"include_schemas": True, "version_table": "qmb_version"}
        return compare_metadata(
            MigrationContext.configure(connection, opts=options), database.metadata
        )

    engine = database.connect(office.connection["database_url"], poolclass=sa.NullPool)
    async with engine.connect() as connection:
        assert await connection.run_sync(differences) == []


@rule("A1", "T1")
async def test_the_database_refuses_shared_track(sql, cad, territory):
    register(cad, "A", "M1 5000→1000")
    await sql.execute(TRACK, territory, "touching", "[5000,6000)")
    with pytest.raises(asyncpg.ExclusionViolationError):
        await sql.execute(TRACK, territory, "B", "[999,1001)")
    for span in ("empty", "[9000,)"):
        with pytest.raises(asyncpg.CheckViolationError):
            await sql.execute(TRACK, territory, "B", span)


@rule("A1")
async def test_the_database_refuses_two_paths_in_a_zone(sql, cad, territory):
    register(cad, "A", "M2 100→1000")
    for table in ("authority.held_zones", "interlocking.locked_zones"):
        insert = f"INSERT INTO {table} VALUES ($1, 'B', 'SW1', $2, 'B')"
        await sql.execute(insert, territory, "normal")
        with pytest.raises(asyncpg.ExclusionViolationError):
            await sql.execute(insert, territory, "reverse")


@rule("A3", "A4")
async def test_a_rollup_and_its_extension_are_committed_together_before_anyone_is_told(
    sql, cad, field, territory
):
    register(cad, "A", "M1 5000→6000")
    register(cad, "B", "M1 1000→2000")
    route(cad, "A", "M1 20000")
    route(cad, "B", "M1 19000")
    field.await_extent("B", "M1 1000→5000")
    async with sql.transaction():
        await sql.execute(
            "SELECT FROM authority.held_track WHERE territory = $1 FOR UPDATE", territory
        )
        field.roll_up("A", "M1 9000", head="M1 10500")
        await until(lambda: sql.fetchval("SELECT count(*) FROM pg_locks WHERE NOT granted"))
        # Had anything been published, it would reach us ahead of this.
        field.send("train", "marker", "ack", revision=0)
        eventually(lambda: any("marker" in topic for topic, *_ in field.received))
        assert field.newest("B")["extent"] == spans("M1 1000→5000")
    field.await_extent("B", "M1 1000→9000")
    query = "SELECT DISTINCT xmin::text FROM authority.held_track WHERE territory = $1"
    assert len(await sql.fetch(query, territory)) == 1


@rule("A1", "A3")
async def test_a_refused_commit_halts_that_territory_alone(sql, office, cad, territory):
    field = office.field(territory)
    register(cad, "A", "M1 0→1000")
    await sql.execute(TRACK, territory, "ghost", "[5000,6000)")
    route(cad, "A", "M1 9000")
    eventually(lambda: "writer_halted" in cad.get("/alarms").text)
    assert cad.get("/authorities/A").headers["retry-after"] == "1"
    assert field.newest("A")["extent"] == spans("M1 0→1000")
    assert not office.is_ready()
    assert office.rest().get("/authorities").status_code == 200
    await sql.execute("DELETE FROM authority.held_track WHERE record_id = 'ghost'")
    office.kill("authority")
    field.await_extent("A", "M1 0→9000")


async def test_a_deposed_writer_commits_nothing_more(sql, cad, territory):
    where = "WHERE service = 'authority' AND territory = $1"
    epoch = await sql.fetchval(
        f"UPDATE office.writers SET epoch = epoch + 1 {where} RETURNING epoch", territory
    )
    eventually(lambda: register(cad, "A", "M1 0→900").status_code in (201, 409))
    assert await sql.fetchval(f"SELECT epoch FROM office.writers {where}", territory) == epoch + 1


async def test_the_journal_is_a_hash_chain_that_cannot_be_edited(sql, cad, territory):
    register(cad, "A", "M1 20000→21000")
    route(cad, "A", "S1 9000")
    rows = await sql.fetch(
        "SELECT * FROM office.journal WHERE territory = $1 ORDER BY seq", territory
    )
    hashes = {}
    for row in rows:
        entry = {**row, "detail": json.loads(row["detail"])}
        assert row["hash"] == entry_hash(hashes.get(row["service"], ""), entry)
        assert row["hash"] != entry_hash(hashes.get(row["service"], ""), {**entry, "why": ""})
        hashes[row["service"]] = row["hash"]
    assert {"authority", "interlocking"} <= set(hashes)
    for change in ("UPDATE office.journal SET why = ''", "DELETE FROM office.journal"):
        with pytest.raises(asyncpg.RaiseError, match="append-only"):
            await sql.execute(change)
