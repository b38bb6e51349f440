"""The connection to PostgreSQL, and the tables that all services share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import asyncpg
import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from qmb_rail.territory import Territory

AWAY = (
    OSError,
    sa.exc.SQLAlchemyError,
    asyncpg.PostgresError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
)
"""What a lost or refusing database can raise."""

metadata = sa.MetaData()


def _key(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.Text, primary_key=True)


territories = sa.Table(
    "territories",
    metadata,
    _key("id"),
    sa.Column("layout", JSONB, nullable=False),
    sa.Column("version", sa.Integer, nullable=False, server_default="1"),
    sa.Column("keys_version", sa.Integer, nullable=False, server_default="0"),
    schema="office",
)
past_layouts = sa.Table(
    "past_layouts",
    metadata,
    _key("territory"),
    sa.Column("version", sa.Integer, primary_key=True),
    sa.Column("layout", JSONB, nullable=False),
    sa.Column("until_seq", sa.BigInteger, nullable=False),  # Of the authority service's journal.
    schema="office",
)
device_keys = sa.Table(
    "device_keys",
    metadata,
    *map(_key, ("territory", "party", "id")),
    sa.Column("salt", sa.Text),  # Null for a key that is revoked.
    schema="office",
)
archives = sa.Table(
    "archives",
    metadata,
    _key("territory"),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("summary", JSONB, nullable=False),
    sa.Column("data", sa.LargeBinary),
    schema="office",
)
writers = sa.Table(
    "writers",
    metadata,
    _key("service"),
    _key("territory"),
    sa.Column("epoch", sa.BigInteger, nullable=False),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("journal_seq", sa.BigInteger, nullable=False),
    sa.Column("journal_hash", sa.Text, nullable=False),
    sa.Column("process", sa.Text, nullable=False, server_default=""),
    schema="office",
)
journal = sa.Table(
    "journal",
    metadata,
    _key("service"),
    _key("territory"),
    sa.Column("seq", sa.BigInteger, primary_key=True),
    sa.Column("at_ms", sa.BigInteger, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("why", sa.Text, nullable=False),
    sa.Column("detail", JSONB, nullable=False),
    sa.Column("hash", sa.Text, nullable=False),
    sa.Index("journal_subject", "territory", "subject", "service", "seq"),
    sa.Index("journal_time", "territory", "at_ms"),
    schema="office",
)
answers = sa.Table(
    "answers",
    metadata,
    _key("service"),
    _key("territory"),
    _key("ticket"),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("status", sa.Integer),
    sa.Column("body", sa.Text),
    sa.Column("asked_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()),
    sa.Index("answers_age", "service", "territory", "asked_at"),
    schema="office",
)


def record_table(service: str, name: str) -> sa.Table:
    """Each kind of record has a table of JSON documents in its service's schema."""
    if (table := metadata.tables.get(f"{service}.{name}")) is not None:
        return table
    document = sa.Column("record", JSONB, nullable=False)
    return sa.Table(name, metadata, _key("territory"), _key("id"), document, schema=service)


def projection_table(service: str, name: str, *columns: sa.Column[Any]) -> sa.Table:
    """The store fills in `territory` and `record_id`. The migrations hold the constraints."""
    return sa.Table(
        name,
        metadata,
        sa.Column("territory", sa.Text, nullable=False),
        sa.Column("record_id", sa.Text, nullable=False),
        *columns,
        sa.Index(f"{name}_record", "territory", "record_id"),
        schema=service,
    )


def zone_columns() -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in ("zone", "path", "train")]


@dataclass(frozen=True)
class Projection:
    """Rows that restate a kind of record in columns, for the database's constraints to check."""

    of_table: str
    table: sa.Table
    rows: Callable[[Territory, Any], Iterable[dict[str, Any]]]


async def open_session(url: str, **settings: str) -> asyncpg.Connection:
    """The URL goes to asyncpg as it is, so libpq's forms and `sslmode` work."""
    dsn = url.replace("postgresql+asyncpg://", "postgresql://", 1)
    # A commit that a crash could lose would break A3, whatever the server's default.
    settings["synchronous_commit"] = "on"
    return await asyncpg.connect(dsn, timeout=5, server_settings=settings)


def connect(url: str, **options: Any) -> AsyncEngine:
    create = partial(open_session, url)
    return create_async_engine("postgresql+asyncpg://", async_creator=create, **options)
