"""The office as a whole: its territories, clock and health."""

from typing import Any

from fastapi import APIRouter, Depends

from qmb_gateway.access import TheOffice, Viewer, bearer_with
from qmb_gateway.paging import Paged
from qmb_gateway.problems import documented, unavailable
from qmb_protocol.answers import ClockView, Page, TerritoryView
from qmb_rail.layout import Layout

router = APIRouter(tags=["Office"], dependencies=[Depends(bearer_with("viewer"))])
health = APIRouter(tags=["Office"])


@router.get("/territories", response_model=Page[TerritoryView])
async def list_territories(office: TheOffice, window: Paged) -> Any:
    return window.page(dict(each.layout) for each in office.territories.values())


@router.get("/territories/{territory}", response_model_exclude_none=True, responses=documented(404))
async def get_territory(caller: Viewer) -> Layout:
    """The territory file, with its defaults and any generated circuits filled in."""
    return caller.territory.layout


@router.get("/clock")
async def get_clock(office: TheOffice) -> ClockView:
    """Devices stamp their messages by this clock. At speed 1 it is Unix time."""
    return ClockView(now_ms=office.config.clock.now_ms(), speed=office.config.clock.speed)


@health.get("/healthz")
async def healthz() -> dict[str, str]:
    """The gateway is alive."""
    return {"status": "alive"}


@health.get("/readyz", responses=documented(503))
async def readyz(office: TheOffice) -> dict[str, str]:
    """Every service can work."""
    if troubles := await office.troubles():
        raise unavailable("; ".join(troubles))
    return {"status": "ready"}
