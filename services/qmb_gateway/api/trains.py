"""Trains and their PTCEAs."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_protocol import calls
from qmb_protocol.answers import AuthorityView, ObstructionView, Page, TrainView
from qmb_protocol.requests import NewTrain, Reason, Removal

router = APIRouter(tags=["Trains"])


@router.post("/trains", status_code=201, response_model=TrainView)
async def register_train(caller: Dispatcher, train: NewTrain) -> Any:
    """The train's first PTCEA is its footprint, or is empty if it waits at a boundary."""
    return await caller.ask(calls.RegisterTrain(body=train))


@router.get("/trains", response_model=Page[TrainView])
async def list_trains(caller: Viewer, window: Paged) -> Any:
    """The trains that are registered and have not left."""
    return window.page(await caller.items(calls.ListTrains()))


@router.get("/trains/{id}", response_model=TrainView)
async def get_train(caller: Viewer, id: PathId) -> Any:
    return await caller.ask(calls.GetTrain(train=id))


@router.get("/authorities", response_model=Page[AuthorityView])
async def list_authorities(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListAuthorities()), "train")


@router.get("/authorities/{train}", response_model=AuthorityView)
async def get_authority(caller: Viewer, train: PathId) -> Any:
    """All the track that the office holds for a train."""
    return await caller.ask(calls.GetAuthority(train=train))


@router.get("/obstructions", response_model=Page[ObstructionView])
async def list_obstructions(caller: Viewer, window: Paged) -> Any:
    """Track on which a train has been reported without a PTCEA for it."""
    return window.page(await caller.items(calls.ListObstructions()))


@router.post("/obstructions/{id}/settle", response_model=ObstructionView)
async def settle_obstruction(caller: Dispatcher, id: PathId, body: Reason) -> Any:
    """Ends the protection. The dispatcher must first have found out where the train is."""
    return await caller.ask(calls.SettleObstruction(id=id, body=body))


@router.post("/trains/{id}/remove", response_model=TrainView)
async def remove_train(caller: Dispatcher, id: PathId, body: Removal) -> Any:
    """Frees all the track of a train, gang or cut of cars that has cleared the main line."""
    return await caller.ask(calls.RemoveTrain(train=id, body=body))
