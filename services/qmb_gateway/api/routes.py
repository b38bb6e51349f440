"""Routes."""

from typing import Any

from fastapi import APIRouter

from qmb_gateway.access import Dispatcher, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_gateway.problems import documented
from qmb_protocol import calls
from qmb_protocol.answers import Page, RouteView
from qmb_protocol.requests import NewRoute

router = APIRouter(tags=["Routes"])


@router.post("/routes", status_code=201, response_model=RouteView, responses=documented(409))
async def set_route(caller: Dispatcher, route: NewRoute) -> Any:
    """The train's PTCEA follows the route as soon as its switches are locked."""
    return await caller.ask("interlocking", calls.SetRoute(route=route))


@router.get("/routes", response_model=Page[RouteView])
async def list_routes(caller: Viewer, window: Paged) -> Any:
    """A route is listed until its train has rolled up past its end."""
    return window.page((await caller.ask("interlocking", calls.ListRoutes()))["items"])


@router.get("/routes/{id}", response_model=RouteView)
async def get_route(caller: Viewer, id: PathId) -> Any:
    return await caller.ask("interlocking", calls.GetRoute(id=id))
