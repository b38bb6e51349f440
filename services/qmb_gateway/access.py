"""Who is calling, about which territory, and whether they may."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any

from fastapi import Depends, Header, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy.ext.asyncio import AsyncConnection

from qmb_gateway import chronicle
from qmb_gateway.office import Office
from qmb_gateway.problems import Refused
from qmb_gateway.tokens import Bearer, find_bearer
from qmb_protocol.answers import Refusal, not_found
from qmb_protocol.calls import Call
from qmb_protocol.operations import Role
from qmb_protocol.topics import Service
from qmb_rail.territory import Territory
from qmb_rail.values import ID_PATTERN

_scheme = HTTPBearer(auto_error=False)


async def _office(request: Request) -> Office:
    office: Office = request.app.state.office
    return office


TheOffice = Annotated[Office, Depends(_office)]
PathId = Annotated[str, Path(pattern=ID_PATTERN)]


def bearer_with(role: Role) -> Callable[..., Awaitable[Bearer]]:
    async def check(
        office: TheOffice,
        shown: Annotated[HTTPAuthorizationCredentials | None, Depends(_scheme)],
    ) -> Bearer:
        bearer = None
        if shown:
            async with office.database() as connection:
                bearer = await find_bearer(connection, shown.credentials)
        if bearer is None:
            detail = "Send a valid token, as Authorization: Bearer TOKEN."
            raise Refused(Refusal(status=401, code="unauthorized", detail=detail))
        allowance = office.allowances[bearer.name]
        if allowance.is_spent(office.config.clock.now_ms()):
            detail = f"A token may make {allowance.per_s:g} calls a second. Nothing was changed."
            raise Refused(Refusal(status=429, code="too_many_requests", detail=detail))
        allowance.spend()
        if not bearer.may_act_as(role):
            detail = f"This needs the {role} role, and the token has {bearer.role}."
            raise Refused(Refusal(status=403, code="forbidden", detail=detail))
        return bearer

    return check


@dataclass(frozen=True)
class Caller:
    office: Office
    version: int
    territory: Territory
    bearer: Bearer
    idempotency_key: str | None = None

    async def ask(self, call: Call, service: Service | None = None) -> Any:
        """Only a call that every service answers needs to say which."""
        actor, service = self.bearer.actor, service or call.service
        return await self.office.ask(service, self.territory.id, call, actor, self.idempotency_key)

    async def commit(
        self, connection: AsyncConnection, kind: str, subject: str, **detail: Any
    ) -> None:
        """A change that the gateway makes itself, together with its journal entry."""
        entry = self.office.entry(self.bearer.actor, kind, subject, **detail)
        await chronicle.record(connection, self.territory.id, entry)
        await connection.commit()

    async def items(self, call: Call) -> Any:
        return (await self.ask(call))["items"]


def _caller_with(role: Role) -> Callable[..., Awaitable[Caller]]:
    async def caller(
        office: TheOffice,
        bearer: Annotated[Bearer, Depends(bearer_with(role))],
        territory: PathId,
    ) -> Caller:
        if not (shelved := (await office.territories(territory)).get(territory)):
            raise Refused(not_found("territory", territory))
        return Caller(office, *shelved, bearer)

    return caller


async def _dispatcher(
    caller: Annotated[Caller, Depends(_caller_with("dispatcher"))],
    idempotency_key: Annotated[
        str | None,
        Header(pattern=r"^[ -~]{1,255}$", description="A repeat gets the first call's answer."),
    ] = None,
) -> Caller:
    return replace(caller, idempotency_key=idempotency_key)


Viewer = Annotated[Caller, Depends(_caller_with("viewer"))]
Dispatcher = Annotated[Caller, Depends(_dispatcher)]
Admin = Annotated[Caller, Depends(_caller_with("admin"))]
