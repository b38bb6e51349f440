"""Trains and their PTCEAs."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_gateway.problems import documented
from qmb_protocol import calls
from qmb_protocol.answers import AuthorityView, ObstructionView, Page, TrainView
from qmb_protocol.requests import NewTrain, Reason

router = APIRouter(tags=["Trains"])


@router.post("/trains", status_code=201, response_model=TrainView, responses=documented(409))
async def register_train(caller: Dispatcher, train: NewTrain) -> Any:
    """The train's first PTCEA is its footprint, or is empty if it waits at a boundary."""
    return await caller.ask("authority", calls.RegisterTrain(train=train))


@router.get("/trains", response_model=Page[TrainView])
async def list_trains(caller: Viewer, window: Paged) -> Any:
    """The trains that are registered and have not left."""
    return window.page((await caller.ask("authority", calls.ListTrains()))["items"])


@router.get("/trains/{id}", response_model=TrainView)
async def get_train(caller: Viewer, id: PathId) -> Any:
    return await caller.ask("authority", calls.GetTrain(id=id))


@router.get("/authorities", response_model=Page[AuthorityView])
async def list_authorities(caller: Viewer, window: Paged) -> Any:
    return window.page((await caller.ask("authority", calls.ListAuthorities()))["items"], "train")


@router.get("/authorities/{train}", response_model=AuthorityView)
async def get_authority(caller: Viewer, train: PathId) -> Any:
    """All the track that the office holds for a train."""
    return await caller.ask("authority", calls.GetAuthority(train=train))


@router.get("/obstructions", response_model=Page[ObstructionView])
async def list_obstructions(caller: Viewer, window: Paged) -> Any:
    """Track on which a train has been reported without a PTCEA for it."""
    return window.page((await caller.ask("authority", calls.ListObstructions()))["items"])


@router.post("/obstructions/{id}/settle", response_model=ObstructionView)
async def settle_obstruction(caller: Dispatcher, id: PathId, body: Reason) -> Any:
    """Ends the protection. The dispatcher must first have found out where the train is."""
    return await caller.ask("authority", calls.SettleObstruction(id=id, reason=body.reason))
