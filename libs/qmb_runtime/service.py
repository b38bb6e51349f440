"""A service process: its shell, one MQTT connection, and a private REST API."""

import asyncio
import hmac
from collections.abc import Sequence
from http import HTTPStatus

from prometheus_client import REGISTRY, generate_latest
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from qmb_protocol import calls
from qmb_runtime import serving
from qmb_runtime.config import Config, configure_logs, load_config
from qmb_runtime.core import Core
from qmb_runtime.database import Projection
from qmb_runtime.metrics import Gauges
from qmb_runtime.shell import Shell


def run_service(core: type[Core], projections: Sequence[Projection] = ()) -> None:
    configure_logs()
    serving.run(_run(core, projections, load_config()))


async def _run(core: type[Core], projections: Sequence[Projection], config: Config) -> None:
    shell = Shell(core, projections, config)
    REGISTRY.register(Gauges(shell.roster.writers, shell.roster.halted))
    listener = serving.listen(config.host, config.port)
    host, port = listener.getsockname()[:2]
    url = serving.http_url(config.advertised_host or serving.own_address(host), port)
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in (shell.bus.run(), shell.run(url))]
        await serving.serve(_private_api(core.service, shell, config.service_token), listener)
        for task in tasks:
            task.cancel()


def _private_api(service: str, shell: Shell, token: str) -> Starlette:
    async def call(request: Request) -> Response:
        shown = request.headers.get("authorization", "")
        if not hmac.compare_digest(shown.encode(), f"Bearer {token}".encode()):
            return Response(status_code=HTTPStatus.UNAUTHORIZED)
        # The gateway's note of an address may be from before another service came to have it.
        if request.path_params["service"] != service:
            return Response(status_code=HTTPStatus.MISDIRECTED_REQUEST)
        body = await request.json()
        asked = calls.BY_NAME[request.path_params["call"]].model_validate(body["call"])
        reply = await shell.ask(request.path_params["territory"], asked, body["actor"], body["key"])
        if reply is None:
            return Response(status_code=HTTPStatus.MISDIRECTED_REQUEST)
        return Response(reply.body, reply.status, media_type="application/json")

    async def ready(_: Request) -> Response:
        """A standby is ready too: it could take over."""
        troubles = [f"has halted {id}" for id in shell.roster.halted]
        if not shell.has_database:
            troubles.append("cannot use the database")
        if not shell.bus.ready.is_set():
            troubles.append(f"cannot use the broker: {shell.bus.trouble}")
        state = {
            "troubles": troubles,
            "writing": {id: each.lease.version for id, each in shell.roster.writers.items()},
        }
        return JSONResponse(state, 503 if troubles else 200)

    async def measure(_: Request) -> Response:
        return Response(generate_latest(), media_type="text/plain; version=0.0.4")

    async def alive(_: Request) -> Response:
        return JSONResponse({})

    return Starlette(
        routes=[
            Route("/{service}/{territory}/{call}", call, methods=["POST"]),
            Route("/readyz", ready),
            Route("/healthz", alive),
            Route("/metrics", measure),
        ]
    )
