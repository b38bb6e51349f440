"""Routes."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_protocol import calls
from qmb_protocol.answers import Cancellation, Page, RouteView
from qmb_protocol.requests import NewRoute

router = APIRouter(tags=["Routes"])


@router.post("/routes", status_code=201, response_model=RouteView)
async def set_route(caller: Dispatcher, route: NewRoute) -> Any:
    """The train's PTCEA follows the route as soon as its switches are locked."""
    return await caller.ask(calls.SetRoute(body=route))


@router.get("/routes", response_model=Page[RouteView])
async def list_routes(caller: Viewer, window: Paged) -> Any:
    """A route is listed until its train has rolled up past its end."""
    return window.page(await caller.items(calls.ListRoutes()))


@router.get("/routes/{id}", response_model=RouteView)
async def get_route(caller: Viewer, id: PathId) -> Any:
    return await caller.ask(calls.GetRoute(id=id))


@router.delete("/routes/{id}", status_code=202, response_model=Cancellation)
async def cancel_route(caller: Dispatcher, id: PathId) -> Any:
    """With the routes that follow it. Track comes free when the train accepts a nearer limit."""
    return await caller.ask(calls.CancelRoute(id=id))


@router.post("/trains/{id}/take-back", status_code=202, response_model=Cancellation)
async def take_back(caller: Dispatcher, id: PathId) -> Any:
    """Cancels all of a train's routes, and asks it to stop at the next zone even if it has none."""
    return await caller.ask(calls.TakeBack(train=id))
