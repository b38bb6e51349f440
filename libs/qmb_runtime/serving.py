"""Opening a port, and serving HTTP on it."""

import gc
import socket
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, TypeVar

import uvicorn
import uvloop
from starlette.types import ASGIApp

T = TypeVar("T")


def run(main: Coroutine[Any, Any, T]) -> T:
    # Almost nothing here makes cycles, and looking for them among a hundred territories' records
    # stalls the process for a tenth of a second.
    gc.set_threshold(50_000, 50, 100)
    return uvloop.run(main)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.create_server((host, port), family=family)
    # Accepted sockets inherit this. Without it, each answer waits 40 ms for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def http_url(host: str, port: int, *, tls: bool = False) -> str:
    return f"http{'s' * tls}://{f'[{host}]' if ':' in host else host}:{port}"


def own_address(listening_on: str) -> str:
    """In a container, the host's name stands for the address that the others can reach."""
    is_any = listening_on in ("0.0.0.0", "::")
    return socket.gethostbyname(socket.gethostname()) if is_any else listening_on


async def serve(
    app: ASGIApp, listener: socket.socket, cert: Path | None = None, key: Path | None = None
) -> None:
    """Until SIGINT or SIGTERM."""
    await uvicorn.Server(server_config(app, cert, key)).serve([listener])


def server_config(
    app: ASGIApp, cert: Path | None = None, key: Path | None = None
) -> uvicorn.Config:
    return uvicorn.Config(
        app,
        ssl_certfile=cert,
        ssl_keyfile=key,
        log_level="warning",
        log_config=None,
        lifespan="off",
        server_header=False,
        timeout_keep_alive=75,  # Longer than clients keep theirs, so that they close first.
        timeout_graceful_shutdown=1,
    )
