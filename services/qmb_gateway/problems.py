"""Every error leaves as an RFC 9457 problem document with a stable code."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from qmb_protocol.answers import Problem, Refusal, invalid
from qmb_protocol.requests import TAGS
from qmb_runtime.database import AWAY

MEDIA_TYPE = "application/problem+json"
_RETRY = {"Retry-After": "1"}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: _RETRY, 503: _RETRY}


class Refused(Exception):
    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.detail)
        self.refusal = refusal


def unavailable(detail: str) -> Refused:
    return Refused(Refusal(status=503, code="unavailable", detail=detail))


def respond(refusal: Refusal) -> Response:
    problem = Problem(title=HTTPStatus(refusal.status).phrase, **dict(refusal))
    return Response(
        problem.model_dump_json(exclude_none=True),
        refusal.status,
        _HEADERS.get(refusal.status),
        MEDIA_TYPE,
    )


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"content": content} for status in statuses}


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(Refused)
    async def refused(_: Request, error: Refused) -> Response:
        return respond(error.refusal)

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        return respond(invalid("invalid_request", "; ".join(map(_fault, error.errors()[:20]))))

    @app.exception_handler(HTTPException)
    async def unrouted(_: Request, error: HTTPException) -> Response:
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
        response = respond(Refusal(status=error.status_code, code=code, detail=error.detail))
        response.headers.update(error.headers or {})
        return response

    async def database_away(_: Request, __: Exception) -> Response:
        return respond(unavailable("The database is away. Nothing was changed.").refusal)

    for kind in AWAY:
        app.add_exception_handler(kind, database_away)


def _fault(error: dict[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return f"body: not JSON at character {error['loc'][-1]}: {error['ctx']['error']}"
    place = ".".join(str(step) for step in error["loc"] if step not in TAGS)
    fault = f"{place[:200]}: {error['msg'].removeprefix('Value error, ')}"
    return fault.encode(errors="replace").decode()  # JSON can carry half a surrogate pair.
