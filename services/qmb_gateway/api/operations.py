"""Alarms, the stop on grants, and new versions of a territory."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from qmb_gateway.access import Admin, Caller, Dispatcher, PathId, TheOffice, Viewer, bearer_with
from qmb_gateway.paging import Paged
from qmb_gateway.problems import Refused
from qmb_gateway.tokens import Bearer
from qmb_gateway.versions import store_territory
from qmb_protocol import calls
from qmb_protocol.answers import AlarmView, Page, Refusal, invalid, not_found
from qmb_protocol.operations import GrantsView, LoadedTerritory
from qmb_protocol.requests import Reason
from qmb_protocol.topics import SERVICES, Service
from qmb_rail.layout import Layout
from qmb_rail.territory import BadLayout, Territory
from qmb_runtime.alarms import office_alarm

LOAD_S = 60
A_LAYOUT = {
    "required": True,
    "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Layout"}}},
}

router = APIRouter(tags=["Operations"])


@router.get("/alarms", response_model=Page[AlarmView])
async def list_alarms(caller: Viewer, window: Paged) -> Any:
    """A service that cannot be asked for its alarms is itself listed as one."""
    return window.page(await all_alarms(caller))


@router.post("/alarms/{id}/acknowledge", response_model=AlarmView)
async def acknowledge_alarm(caller: Dispatcher, id: PathId) -> Any:
    """An alarm for an event then goes. One for a condition stays until its cause has gone."""
    for service in SERVICES:
        if id.startswith(f"{service}-"):
            return await caller.ask(calls.AcknowledgeAlarm(id=id), service)
    raise Refused(not_found("alarm", id))


@router.get("/grants", response_model=GrantsView)
async def get_grants(caller: Viewer) -> Any:
    return await caller.ask(calls.GetGrants())


@router.post("/grants/stop", response_model=GrantsView)
async def stop_grants(caller: Admin, body: Reason) -> Any:
    """No PTCEA grows until they are resumed. Trains keep what they have, and still roll up."""
    return await caller.ask(calls.StopGrants(body=body))


@router.post("/grants/resume", response_model=GrantsView)
async def resume_grants(caller: Admin, body: Reason) -> Any:
    return await caller.ask(calls.ResumeGrants(body=body))


@router.put("", openapi_extra={"requestBody": A_LAYOUT})
async def load_territory(
    office: TheOffice,
    admin: Annotated[Bearer, Depends(bearer_with("admin"))],
    territory: PathId,
    request: Request,
) -> LoadedTerritory:
    """A new territory, or a new version. That is refused while it would change track in use."""
    # The body may be large, so it is read only now that the token has been checked.
    new = await asyncio.to_thread(_build, await request.body())
    if new.id != territory:
        raise Refused(invalid("invalid_request", f"body.id: it is {new.id}, not {territory}."))
    async with office.database(LOAD_S) as connection:
        loaded = await store_territory(connection, new, admin.actor, office.config.clock.now_ms())
        if isinstance(loaded, Refusal):
            raise Refused(loaded)
        await connection.commit()
    await office.await_writers(loaded.id, loaded.version)
    return loaded


async def all_alarms(caller: Caller) -> list[Any]:
    found = await asyncio.gather(*(_alarms_of(caller, service) for service in SERVICES))
    return [alarm for alarms in found for alarm in alarms]


async def _alarms_of(caller: Caller, service: Service) -> Any:
    try:
        return (await caller.ask(calls.ListAlarms(), service))["items"]
    except Refused as error:
        now_ms = caller.office.config.clock.now_ms()
        return [dict(office_alarm("service_away", service, error.refusal.detail, now_ms))]


def _build(body: bytes) -> Territory:
    try:
        return Territory(Layout.model_validate_json(body, by_name=False))
    except ValidationError as error:
        faults = [{**each, "loc": ("body", *each["loc"]), "type": ""} for each in error.errors()]
    except BadLayout as error:
        faults = [{"loc": ("body", *at), "msg": words, "type": ""} for at, words in error.faults]
    raise RequestValidationError(faults)
