"""The controls of `qmb demo`, whose simulated railroad is in a process of its own."""

from typing import Any

import httpx
from fastapi import APIRouter, Depends

from qmb_gateway.access import TheOffice, bearer_with
from qmb_gateway.office import Office
from qmb_gateway.problems import Refused, documented, unavailable
from qmb_protocol.answers import Refusal
from qmb_protocol.demo import BreakRail, DemoView, SetDispatcher

FOR_DISPATCHERS = [Depends(bearer_with("dispatcher"))]

router = APIRouter(tags=["Demo"], prefix="/v1/demo", responses=documented(401, 403, 422, 503))


@router.get("", response_model=DemoView, dependencies=[Depends(bearer_with("viewer"))])
async def get_demo(office: TheOffice) -> Any:
    return await _forward(office, "view", None)


@router.post("/dispatcher", response_model=DemoView, dependencies=FOR_DISPATCHERS)
async def set_dispatcher(office: TheOffice, body: SetDispatcher) -> Any:
    """With it off, trains are still registered as they come, and wait for your routes."""
    return await _forward(office, "dispatcher", body.model_dump())


@router.post("/broken-rails", response_model=DemoView, dependencies=FOR_DISPATCHERS)
async def break_rail(office: TheOffice, body: BreakRail) -> Any:
    """The office learns of it only from the track circuit."""
    return await _forward(office, "broken-rails", body.model_dump())


async def _forward(office: Office, path: str, body: object) -> Any:
    try:
        url = f"{office.config.demo_url}/{path}"
        response = await office.http.post(url, json=body, headers=office.headers)
    except httpx.HTTPError as error:
        raise unavailable("The simulated railroad is not running.") from error
    if not response.is_success:
        raise Refused(Refusal.model_validate_json(response.content))
    return response.json()
