"""Bringing a restored office up to date with its trains."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_protocol import calls, requests
from qmb_protocol.answers import RecoveryView

router = APIRouter(tags=["Recovery"])


@router.get("/recovery", response_model=RecoveryView)
async def get_recovery(caller: Viewer) -> Any:
    """Whether the territory is held after a restore, and what it is waiting for."""
    return await caller.ask(calls.GetRecovery())


@router.post("/recovery/trains", response_model=RecoveryView)
async def confirm_train_list(caller: Dispatcher, body: requests.TrainList) -> Any:
    """Everything that is in the territory or waits to enter. A later list replaces this one."""
    return await caller.ask(calls.ConfirmTrainList(body=body))


@router.post("/recovery/trains/{id}", response_model=RecoveryView)
async def confirm_ptcea(caller: Dispatcher, id: PathId, body: requests.HeldTrack) -> Any:
    """The PTCEA that a crew or gang reads back, for one that does not answer polls."""
    return await caller.ask(calls.ConfirmPtcea(train=id, body=body))
