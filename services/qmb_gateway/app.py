"""The application: its routes, its limits and its OpenAPI document."""

import json
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

from qmb_gateway.api import (
    bulletins,
    demo,
    devices,
    events,
    failures,
    journal,
    operations,
    picture,
    recovery,
    routes,
    system,
    tokens,
    trains,
    wayside,
    work,
)
from qmb_gateway.limits import BodyLimits
from qmb_gateway.pages import serve_console
from qmb_gateway.problems import documented, handle_errors
from qmb_protocol.answers import Problem

EXAMPLES = Path(__file__).with_name("examples.json")  # Recorded from the CAD guide.


def create_app(*, is_demo: bool = False) -> FastAPI:
    """The caller puts an `Office` in `app.state.office` before serving it."""
    app: FastAPI = FastAPIOffline(
        title="qmb-office",
        version="1",
        summary="Quasi-Moving Block train control, for labs. Not certified to move real trains.",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    v1 = APIRouter(prefix="/v1", responses=documented(400, 401, 403, 413, 422, 429, 503))
    dispatching = (trains, routes, failures, work, bulletins, wayside, recovery)
    for module in (*dispatching, operations, devices, journal, picture):
        v1.include_router(
            module.router, prefix="/territories/{territory}", responses=documented(404, 409)
        )
    v1.include_router(system.router)
    v1.include_router(events.router)
    v1.include_router(tokens.router)
    app.include_router(v1)
    app.include_router(system.health)
    if is_demo:
        app.include_router(demo.router)
    serve_console(app)
    app.add_middleware(BodyLimits)
    handle_errors(app)
    _complete_document(app)
    return app


def _complete_document(app: FastAPI) -> None:
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document, examples = generate(), json.loads(EXAMPLES.read_text(encoding="utf-8"))
        document["components"]["schemas"]["Problem"] = _problem_schema()
        for methods in document["paths"].values():
            for operation in methods.values():
                _add_example(operation, examples.get(operation["operationId"], {}))
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _problem_schema() -> dict[str, Any]:
    schema = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
    return {key: value for key, value in schema.items() if key != "$defs"}


def _add_example(operation: dict[str, Any], example: dict[str, Any]) -> None:
    success = next(each for status, each in operation["responses"].items() if status < "300")
    for part, name in ((operation.get("requestBody", {}), "request"), (success, "response")):
        for content in part.get("content", {}).values() if name in example else ():
            content["example"] = example[name]
