"""The application: its routes, its limits and its OpenAPI document."""

from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from qmb_gateway.api import events, operations, routes, system, trains, wayside
from qmb_gateway.problems import documented, handle_errors
from qmb_protocol.answers import Problem

MAX_BODY_BYTES = 1024 * 1024


def create_app() -> FastAPI:
    """The caller puts an `Office` in `app.state.office` before serving it."""
    app: FastAPI = FastAPIOffline(
        title="qmb-office",
        version="1",
        summary="Quasi-Moving Block train control, for labs. Not certified to move real trains.",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    v1 = APIRouter(prefix="/v1", responses=documented(401, 403, 422, 503))
    for module in (trains, routes, wayside, operations):
        v1.include_router(
            module.router, prefix="/territories/{territory}", responses=documented(404)
        )
    v1.include_router(system.router)
    v1.include_router(events.router)
    app.include_router(v1)
    app.include_router(system.health)
    app.add_middleware(BodyLimit)
    handle_errors(app)
    _document_problems(app)
    return app


def _document_problems(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        return document

    app.openapi = openapi  # type: ignore[method-assign]


class BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BODY_BYTES:
                raise HTTPException(413, f"A body may be at most {MAX_BODY_BYTES} bytes.")
            return message

        await self._app(scope, counted, send)
