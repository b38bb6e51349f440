"""What all five processes do to start: find their territories and open a port."""

import asyncio
import socket

import structlog
import uvicorn
from sqlalchemy.ext.asyncio import AsyncEngine
from starlette.types import ASGIApp

from qmb_rail.territory import Territory
from qmb_runtime.database import AWAY, load_territories

RETRY_S = 0.25


async def wait_for_territories(engine: AsyncEngine) -> dict[str, Territory]:
    complained = False
    while True:
        try:
            async with engine.connect() as connection:
                return await load_territories(connection)
        except AWAY as error:
            if not complained:
                structlog.get_logger().warning("waiting_for_database", cause=type(error).__name__)
            complained = True
        await asyncio.sleep(RETRY_S)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    listener = socket.create_server((host, port), family=family)
    # Accepted sockets inherit this. Without it, each answer waits 40 ms for a delayed ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def http_url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


async def serve(app: ASGIApp, listener: socket.socket) -> None:
    """Until SIGINT or SIGTERM."""
    config = uvicorn.Config(
        app,
        log_level="warning",
        lifespan="off",
        server_header=False,
        timeout_keep_alive=75,  # Longer than clients keep theirs, so that they close first.
        timeout_graceful_shutdown=1,
    )
    await uvicorn.Server(config).serve([listener])
