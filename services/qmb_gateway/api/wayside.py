"""Switches and track circuits."""

import re
from typing import Any

import sqlalchemy as sa
from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_gateway.problems import Refused
from qmb_protocol import calls
from qmb_protocol.answers import CircuitView, Event, Page, SwitchView, invalid, not_found
from qmb_protocol.requests import CrewWord, Reason, SwitchThrow
from qmb_runtime.database import journal

router = APIRouter(tags=["Wayside"])


@router.get("/switches", response_model=Page[SwitchView])
async def list_switches(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListSwitches()))


@router.get("/switches/{id}", response_model=SwitchView)
async def get_switch(caller: Viewer, id: PathId) -> Any:
    return await caller.ask(calls.GetSwitch(id=id))


@router.post("/switches/{id}/throw", status_code=202, response_model=SwitchView)
async def throw_switch(caller: Dispatcher, id: PathId, body: SwitchThrow) -> Any:
    """Commands a free switch. The answer shows it as it lies now, before it has moved."""
    return await caller.ask(calls.ThrowSwitch(id=id, body=body))


@router.get("/circuits", response_model=Page[CircuitView])
async def list_circuits(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListCircuits()))


@router.get("/circuits/{id}", response_model=CircuitView)
async def get_circuit(caller: Viewer, id: PathId) -> Any:
    return await caller.ask(calls.GetCircuit(id=id))


@router.post("/switches/{id}/confirm", response_model=SwitchView)
async def confirm_switch(caller: Dispatcher, id: PathId, body: CrewWord) -> Any:
    """Records a crew's word, by voice, on a hand-throw switch that is reserved for them."""
    return await caller.ask(calls.RecordCrewReport(id=id, body=body))


@router.post("/circuits/{id}/restore", response_model=CircuitView)
async def restore_circuit(caller: Dispatcher, id: PathId, body: Reason) -> Any:
    """Lifts the latch of a broken rail or a rollout, once the circuit shows clear."""
    return await caller.ask(calls.RestoreCircuit(id=id, body=body))


@router.get("/circuits/{id}/history", response_model=Page[Event])
async def get_circuit_history(caller: Viewer, id: PathId, window: Paged) -> Any:
    """Its changes of state, hazards and alarms, newest first."""
    if id not in caller.territory.circuits:
        raise Refused(not_found("circuit", id))
    if window.cursor and not re.fullmatch("[0-9]{1,18}", window.cursor):
        raise Refused(invalid("invalid_request", "query.cursor: it is not one that we gave."))
    query = sa.select(journal).filter_by(territory=caller.territory.id, service="ngtc", subject=id)
    if window.cursor:
        query = query.where(journal.c.seq < int(window.cursor))
    async with caller.office.database() as connection:
        rows = await connection.execute(
            query.order_by(journal.c.seq.desc()).limit(window.limit + 1)
        )
    events = [dict(row) for row in rows.mappings()]
    more = len(events) > window.limit
    return {"items": events[: window.limit], "next": str(events[-2]["seq"]) if more else None}
