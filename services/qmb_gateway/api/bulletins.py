"""Bulletins, and the dispatcher's blocks."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_protocol import calls, requests
from qmb_protocol.answers import (
    BlockView,
    BulletinView,
    Page,
)

router = APIRouter(tags=["Bulletins and blocks"])


@router.post("/bulletins", status_code=201, response_model=BulletinView)
async def issue_bulletin(caller: Dispatcher, body: requests.NewBulletin) -> Any:
    """It reaches every train that holds any of the track at once."""
    return await caller.ask(calls.IssueBulletin(body=body))


@router.get("/bulletins", response_model=Page[BulletinView])
async def list_bulletins(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListBulletins()))


@router.delete("/bulletins/{id}", response_model=BulletinView)
async def cancel_bulletin(caller: Dispatcher, id: PathId) -> Any:
    """Its restrictions are lifted."""
    return await caller.ask(calls.CancelBulletin(id=id))


@router.post("/bulletins/{id}/permissions", status_code=201, response_model=BulletinView)
async def give_permission(caller: Dispatcher, id: PathId, body: requests.NewPermission) -> Any:
    """The employee in charge lets one train through work limits."""
    return await caller.ask(calls.GivePermission(id=id, body=body))


@router.post("/blocks", status_code=201, response_model=BlockView)
async def apply_block(caller: Dispatcher, body: requests.NewBlock) -> Any:
    """A blocked switch is not thrown, and no route is lined onto blocked track."""
    return await caller.ask(calls.ApplyBlock(body=body))


@router.get("/blocks", response_model=Page[BlockView])
async def list_blocks(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListBlocks()))


@router.delete("/blocks/{id}", response_model=BlockView)
async def lift_block(caller: Dispatcher, id: PathId) -> Any:
    """Routes that were stacked behind it go ahead."""
    return await caller.ask(calls.LiftBlock(id=id))
