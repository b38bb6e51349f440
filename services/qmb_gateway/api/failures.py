"""Failed trains: working by voice, and pull-aparts."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId
from qmb_protocol import calls, requests
from qmb_protocol.answers import (
    AuthorityView,
    RollupProposal,
    TrainView,
)

router = APIRouter(tags=["Failed trains"])


@router.post("/trains/{id}/enforcement", response_model=TrainView)
async def set_enforcement(caller: Dispatcher, id: PathId, body: requests.Enforcement) -> Any:
    """A train that is not enforcing is worked by voice, until it is recorded as enforcing."""
    return await caller.ask(calls.SetEnforcement(train=id, body=body))


@router.post("/trains/{id}/read-back", response_model=AuthorityView)
async def record_read_back(caller: Dispatcher, id: PathId, body: requests.ReadBack) -> Any:
    """The crew has read back this revision of the PTCEA."""
    return await caller.ask(calls.RecordReadBack(train=id, body=body))


@router.post("/trains/{id}/shorten-reply", response_model=AuthorityView)
async def record_shorten_reply(caller: Dispatcher, id: PathId, body: requests.ShortenAnswer) -> Any:
    """The crew's answer, by voice, to a request for a nearer To limit."""
    return await caller.ask(calls.RecordShortenReply(train=id, body=body))


@router.post("/trains/{id}/rollups", status_code=201, response_model=RollupProposal)
async def propose_rollup(caller: Dispatcher, id: PathId, body: requests.VoiceRollup) -> Any:
    """The first step of a rollup by voice. It frees nothing."""
    return await caller.ask(calls.ProposeRollup(train=id, body=body))


@router.post("/trains/{id}/rollups/{proposal}/confirm", response_model=AuthorityView)
async def confirm_rollup(caller: Dispatcher, id: PathId, proposal: PathId) -> Any:
    """The second step, which gives the track back."""
    return await caller.ask(calls.ConfirmRollup(train=id, id=proposal))


@router.post("/trains/{id}/integrity", response_model=TrainView)
async def confirm_integrity(caller: Dispatcher, id: PathId, body: requests.Reason) -> Any:
    """After a pull-apart: the train is whole again, and may roll up."""
    return await caller.ask(calls.ConfirmIntegrity(train=id, body=body))
