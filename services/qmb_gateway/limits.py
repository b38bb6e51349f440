"""Limits on a request's body, which are checked before any of it is parsed."""

import re
from itertools import accumulate

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 1024 * 1024
MAX_TERRITORY_BYTES = 16 * 1024 * 1024
MAX_DEPTH = 32
_NOT_BRACKETS = re.compile(rb'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]+', re.DOTALL)


class BodyLimits:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        body = bytearray()
        limit = MAX_TERRITORY_BYTES if scope.get("method") == "PUT" else MAX_BODY_BYTES

        async def checked() -> Message:
            _check_size(int(Headers(scope=scope).get("content-length", 0)), limit)
            message = await receive()
            body.extend(message.get("body", b""))
            _check_size(len(body), limit)
            if not message.get("more_body") and _depth(bytes(body)) > MAX_DEPTH:
                raise HTTPException(400, f"A body may be nested at most {MAX_DEPTH} deep.")
            return message

        await self._app(scope, checked, send)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise HTTPException(413, f"A body may be at most {limit} bytes.")


def _depth(json: bytes) -> int:
    steps = (1 if bracket in b"[{" else -1 for bracket in _NOT_BRACKETS.sub(b"", json))
    return max(accumulate(steps), default=0)
