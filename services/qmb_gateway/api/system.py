"""The office as a whole: its territories, clock, health and metrics."""

from typing import Any

from fastapi import APIRouter, Depends
from fastapi.responses import PlainTextResponse

from qmb_gateway import health as checks
from qmb_gateway.access import TheOffice, Viewer, bearer_with
from qmb_gateway.paging import Paged
from qmb_gateway.problems import documented, unavailable
from qmb_protocol.answers import ClockView, Page, TerritoryView
from qmb_protocol.operations import OfficeStatus
from qmb_rail.layout import Layout

FOR_VIEWERS = [Depends(bearer_with("viewer"))]
router = APIRouter(tags=["Office"], dependencies=FOR_VIEWERS)
health = APIRouter(tags=["Office"])


@router.get("/territories", response_model=Page[TerritoryView])
async def list_territories(office: TheOffice, window: Paged) -> Any:
    shelved = (await office.territories()).values()
    return window.page({**dict(each.layout), "version": version} for version, each in shelved)


@router.get("/territories/{territory}", response_model_exclude_none=True, responses=documented(404))
async def get_territory(caller: Viewer) -> Layout:
    """The territory file, with its defaults and any generated circuits filled in."""
    return caller.territory.layout


@router.get("/clock")
async def get_clock(office: TheOffice) -> ClockView:
    """Devices stamp their messages by this clock. At speed 1 it is Unix time."""
    return ClockView(now_ms=office.config.clock.now_ms(), speed=office.config.clock.speed)


@router.get("/status")
async def get_status(office: TheOffice) -> OfficeStatus:
    """Each service's health, and which copy of it writes which territories."""
    return await checks.status(office)


@health.get("/healthz")
async def healthz() -> dict[str, str]:
    """The gateway is alive."""
    return {"status": "alive"}


@health.get("/readyz", responses=documented(503))
async def readyz(office: TheOffice) -> dict[str, str]:
    """Every service can work."""
    status = await checks.status(office)
    if not status.ready:
        troubles = (f"{each.service} {it}" for each in status.services for it in each.troubles)
        raise unavailable("; ".join(troubles))
    return {"status": "ready"}


@health.get(
    "/metrics",
    dependencies=FOR_VIEWERS,
    response_class=PlainTextResponse,
    responses=documented(401, 429, 503),
)
async def get_metrics(office: TheOffice) -> str:
    """For Prometheus: those of every writer, labelled with its service and process."""
    return await checks.metrics(office)
