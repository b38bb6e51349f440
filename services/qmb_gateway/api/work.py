"""Switching moves, track and time, and joint authorities."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_protocol import calls, requests
from qmb_protocol.answers import (
    JointView,
    Page,
    TrainView,
)

router = APIRouter(tags=["Work and switching"])


@router.post("/trains/{id}/reverse", response_model=TrainView)
async def reverse(caller: Dispatcher, id: PathId, body: requests.ReverseMove) -> Any:
    """Extends the From limit into free track, for a move at restricted speed."""
    return await caller.ask(calls.Reverse(train=id, body=body))


@router.post("/trains/{id}/change-ends", response_model=TrainView)
async def change_ends(caller: Dispatcher, id: PathId, body: requests.ChangeOfEnds) -> Any:
    """A stopped train's PTCEA is turned round, and its routes end."""
    return await caller.ask(calls.ChangeEnds(train=id, body=body))


@router.post("/trains/{id}/split", status_code=201, response_model=TrainView)
async def split(caller: Dispatcher, id: PathId, body: requests.Split) -> Any:
    """Leaves cars, or a second train, behind. The answer is the rear part."""
    return await caller.ask(calls.SplitTrain(train=id, body=body))


@router.post("/trains/{id}/join", response_model=TrainView)
async def join(caller: Dispatcher, id: PathId, body: requests.Join) -> Any:
    """Takes in a train or cut of cars whose PTCEA touches this one."""
    return await caller.ask(calls.JoinTrains(train=id, body=body))


@router.post("/track-and-time", status_code=201, response_model=TrainView)
async def grant_track_and_time(caller: Dispatcher, body: requests.TrackAndTime) -> Any:
    """Grants it, or gives its holder wider limits or a new time."""
    return await caller.ask(calls.GrantTrackAndTime(body=body))


@router.post("/track-and-time/{id}/release", response_model=TrainView)
async def release_track_and_time(caller: Dispatcher, id: PathId, body: requests.Footprint) -> Any:
    """A train goes back to ordinary running. A gang is removed instead."""
    return await caller.ask(calls.ReleaseTrackAndTime(train=id, body=body))


@router.post("/joint-authorities", status_code=201, response_model=JointView)
async def open_joint_authority(caller: Dispatcher, body: requests.NewJoint) -> Any:
    """Only its members may then be given track within the limits."""
    return await caller.ask(calls.OpenJoint(body=body))


@router.get("/joint-authorities", response_model=Page[JointView])
async def list_joint_authorities(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListJoints()))


@router.delete("/joint-authorities/{id}", response_model=JointView)
async def close_joint_authority(caller: Dispatcher, id: PathId) -> Any:
    """Each member keeps its piece."""
    return await caller.ask(calls.CloseJoint(id=id))


@router.post("/joint-authorities/{id}/members", status_code=201, response_model=JointView)
async def add_member(caller: Dispatcher, id: PathId, body: requests.NewMember) -> Any:
    """Lets in a registered train, or a new gang with its first piece."""
    return await caller.ask(calls.AddMember(id=id, body=body))


@router.delete("/joint-authorities/{id}/members/{member}", response_model=JointView)
async def drop_member(caller: Dispatcher, id: PathId, member: PathId) -> Any:
    """For a member that holds no track within the limits."""
    return await caller.ask(calls.DropMember(id=id, member=member))


@router.post("/trains/{id}/piece", response_model=TrainView)
async def change_piece(caller: Dispatcher, id: PathId, body: requests.Piece) -> Any:
    """For a member that is worked by voice. Others ask over MQTT."""
    return await caller.ask(calls.ChangePiece(train=id, body=body))
