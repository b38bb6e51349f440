"""Alarms, dropped messages and device keys."""

import asyncio
from typing import Any, Literal

from fastapi import APIRouter

from qmb_gateway.access import Admin, Caller, Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_gateway.problems import Refused
from qmb_protocol import calls
from qmb_protocol.answers import AlarmView, DropCount, KeyView, Page, not_found
from qmb_protocol.topics import SERVICES, Service
from qmb_runtime.alarms import office_alarm

router = APIRouter(tags=["Operations"])


@router.get("/alarms", response_model=Page[AlarmView])
async def list_alarms(caller: Viewer, window: Paged) -> Any:
    """A service that cannot be asked for its alarms is itself listed as one."""
    found = await asyncio.gather(*(_alarms_of(caller, service) for service in SERVICES))
    return window.page(alarm for alarms in found for alarm in alarms)


@router.post("/alarms/{id}/acknowledge", response_model=AlarmView)
async def acknowledge_alarm(caller: Dispatcher, id: PathId) -> Any:
    """An alarm for an event then goes. One for a condition stays until its cause has gone."""
    for service in SERVICES:
        if id.startswith(f"{service}-"):
            return await caller.ask(calls.AcknowledgeAlarm(id=id), service)
    raise Refused(not_found("alarm", id))


@router.get("/dropped-messages", response_model=Page[DropCount])
async def list_dropped_messages(caller: Viewer) -> Any:
    """MQTT messages that were not believed, by reason, with what was wrong with the last."""
    pages = await asyncio.gather(*(caller.ask(calls.ListDrops(), each) for each in SERVICES))
    return {"items": [count for page in pages for count in page["items"]]}


@router.get("/keys/{device}/{id}")
async def get_key(caller: Admin, device: Literal["train", "wiu"], id: PathId) -> KeyView:
    """The key that signs a device's messages. A train's can be had before it is registered."""
    if device == "wiu" and id not in caller.territory.wius:
        raise Refused(not_found("wiu", id))
    return KeyView(key=caller.office.config.key(caller.territory.id, device, id).hex())


async def _alarms_of(caller: Caller, service: Service) -> Any:
    try:
        return (await caller.ask(calls.ListAlarms(), service))["items"]
    except Refused as error:
        now_ms = caller.office.config.clock.now_ms()
        return [dict(office_alarm("service_away", service, error.refusal.detail, now_ms))]
