"""Switches and track circuits."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_protocol import calls
from qmb_protocol.answers import CircuitView, Page, SwitchView
from qmb_protocol.requests import CrewWord, SwitchThrow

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
