"""Bearer tokens and their roles. Only a token's hash is stored."""

import hashlib
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_protocol.operations import Role
from qmb_runtime.database import metadata

ROLES: tuple[Role, ...] = ("viewer", "dispatcher", "admin")  # Each includes the one before.

tokens = sa.Table(
    "tokens",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("sha256", sa.Text, nullable=False, unique=True),
    sa.Column("revoked", sa.Boolean, nullable=False, server_default=sa.false()),
    schema="gateway",
)


@dataclass(frozen=True)
class Bearer:
    name: str
    role: Role

    @property
    def actor(self) -> str:
        return f"token:{self.name}"

    def may_act_as(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


async def find_bearer(connection: AsyncConnection, token: str) -> Bearer | None:
    rows = await connection.execute(sa.select(tokens).where(tokens.c.sha256 == _hash(token)))
    return next((Bearer(row.name, row.role) for row in rows if not row.revoked), None)


async def store_token(connection: AsyncConnection, bearer: Bearer, token: str) -> None:
    """Storing a revoked token again does not bring it back."""
    values = {"role": bearer.role, "sha256": _hash(token)}
    still = tokens.c.revoked & (tokens.c.sha256 == values["sha256"])
    statement = insert(tokens).values(name=bearer.name, **values)
    await connection.execute(
        statement.on_conflict_do_update(index_elements=["name"], set_={**values, "revoked": still})
    )


def _hash(token: str) -> str:
    """Tokens are long and random, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode()).hexdigest()
