"""Bearer tokens."""

import secrets
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_gateway import chronicle
from qmb_gateway.access import PathId, TheOffice, bearer_with
from qmb_gateway.office import Office
from qmb_gateway.paging import Paged
from qmb_gateway.problems import Refused, documented
from qmb_gateway.tokens import Bearer, store_token, tokens
from qmb_protocol.answers import Page, Refusal, not_found
from qmb_protocol.operations import IssuedToken, NewToken, TokenView

AnAdmin = Annotated[Bearer, Depends(bearer_with("admin"))]

router = APIRouter(tags=["Tokens"])


@router.get("/me")
async def get_bearer(bearer: Annotated[Bearer, Depends(bearer_with("viewer"))]) -> TokenView:
    """The name and role of the token that is shown."""
    return TokenView(name=bearer.name, role=bearer.role)


@router.post("/tokens", status_code=201, responses=documented(409))
async def create_token(office: TheOffice, admin: AnAdmin, new: NewToken) -> IssuedToken:
    token = secrets.token_hex(32)
    async with office.database() as connection:
        if new.name in await _lock_all(connection):
            raise Refused(Refusal(code="token_exists", detail=f"The name {new.name} is taken."))
        await store_token(connection, Bearer(new.name, new.role), token)
        await _commit(office, connection, admin, "token_created", TokenView(**dict(new)))
    return IssuedToken(name=new.name, role=new.role, token=token)


@router.get("/tokens", response_model=Page[TokenView])
async def list_tokens(office: TheOffice, _: AnAdmin, window: Paged) -> Any:
    async with office.database() as connection:
        return window.page(map(dict, (await _all(connection)).values()), "name")


@router.delete("/tokens/{name}", responses=documented(404, 409))
async def revoke_token(office: TheOffice, admin: AnAdmin, name: PathId) -> TokenView:
    """At once, for every gateway. Its event streams end within a few seconds."""
    async with office.database() as connection:
        known = await _lock_all(connection)
        if name not in known:
            raise Refused(not_found("token", name))
        admins = [each.name for each in known.values() if each.role == "admin" and not each.revoked]
        if admins == [name]:
            raise Refused(Refusal(code="last_admin", detail="Create another admin's token first."))
        await connection.execute(sa.update(tokens).filter_by(name=name).values(revoked=True))
        await _commit(office, connection, admin, "token_revoked", known[name])
    return known[name].but(revoked=True)


async def _all(connection: AsyncConnection) -> dict[str, TokenView]:
    rows = await connection.execute(sa.select(tokens))
    return {row["name"]: TokenView(**row) for row in rows.mappings()}


async def _lock_all(connection: AsyncConnection) -> dict[str, TokenView]:
    """Against other changes, and not against reading."""
    await connection.execute(sa.text(f"LOCK TABLE {tokens} IN EXCLUSIVE MODE"))
    return await _all(connection)


async def _commit(
    office: Office, connection: AsyncConnection, admin: Bearer, kind: str, token: TokenView
) -> None:
    entry = office.entry(admin.actor, kind, token.name, role=token.role)
    await chronicle.record(connection, chronicle.WHOLE_OFFICE, entry)
    await connection.commit()
