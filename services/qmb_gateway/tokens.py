"""Bearer tokens and their roles. Only a token's hash is stored."""

import hashlib
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_runtime.database import metadata

Role = Literal["viewer", "dispatcher", "admin"]
ROLES: tuple[Role, ...] = ("viewer", "dispatcher", "admin")  # Each includes the one before.

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False, unique=True),
    schema="gateway",
)


@dataclass(frozen=True)
class Bearer:
    name: str
    role: Role

    def may_act_as(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


async def find_bearer(connection: AsyncConnection, token: str) -> Bearer | None:
    rows = await connection.execute(sa.select(tokens).where(tokens.c.sha256 == _hash(token)))
    return next((Bearer(row.name, row.role) for row in rows), None)


async def store_token(connection: AsyncConnection, bearer: Bearer, token: str) -> None:
    values = {"role": bearer.role, "sha256": _hash(token)}
    statement = insert(tokens).values(name=bearer.name, **values)
    await connection.execute(statement.on_conflict_do_update(index_elements=["name"], set_=values))


def _hash(token: str) -> str:
    """Tokens are long and random, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode()).hexdigest()
