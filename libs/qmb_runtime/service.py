"""A service process: a writer for each territory, one MQTT connection, and a private REST API."""

import asyncio
import hmac
from collections.abc import Mapping, Sequence

from sqlalchemy import NullPool
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from qmb_protocol import calls
from qmb_protocol.topics import Topic
from qmb_runtime import database, serving
from qmb_runtime.bus import Bus
from qmb_runtime.config import Config, configure_logs
from qmb_runtime.core import Core
from qmb_runtime.database import Projection
from qmb_runtime.desk import unavailable
from qmb_runtime.writer import Writer


def run_service(core: type[Core], projections: Sequence[Projection] = ()) -> None:
    configure_logs()
    asyncio.run(_run(core, projections, Config()))


async def _run(core: type[Core], projections: Sequence[Projection], config: Config) -> None:
    # No pool: closing a connection must end its session, and its advisory lock with it.
    engine = database.connect(config.database_url.get_secret_value(), poolclass=NullPool)
    territories = await serving.wait_for_territories(engine)

    def hear(text: str, payload: bytes) -> None:
        if (topic := Topic.parse(text)) and topic.territory in writers:
            writers[topic.territory].hear(topic, payload)

    topics = [str(topic) for id in territories for topic in core.subscriptions(id)]
    bus = Bus(config.broker, topics, hear)
    writers = {
        id: Writer(core, projections, territory, config, bus.publish)
        for id, territory in territories.items()
    }
    listener = serving.listen(config.host, config.port)
    url = serving.http_url(*listener.getsockname()[:2])
    async with asyncio.TaskGroup() as group:
        jobs = [bus.run(), *(writer.run(engine, url) for writer in writers.values())]
        tasks = [group.create_task(job) for job in jobs]
        await serving.serve(_private_api(writers, bus, config.service_token), listener)
        for task in tasks:
            task.cancel()


def _private_api(writers: Mapping[str, Writer], bus: Bus, token: str) -> Starlette:
    async def call(request: Request) -> Response:
        shown = request.headers.get("authorization", "")
        if not hmac.compare_digest(shown.encode(), f"Bearer {token}".encode()):
            return Response(status_code=401)
        body = await request.json()
        asked = calls.BY_NAME[request.path_params["call"]].model_validate(body["call"])
        if writer := writers.get(request.path_params["territory"]):
            reply = await writer.ask(asked, body["actor"], body["key"])
        else:
            reply = unavailable("The service has not loaded this territory.")
        return Response(reply.body, reply.status, media_type="application/json")

    async def ready(_: Request) -> Response:
        troubles = [f"is not writing {id}" for id, each in writers.items() if not each.is_working]
        if not bus.ready.is_set():
            troubles.append(f"cannot use the broker: {bus.trouble}")
        return JSONResponse({"troubles": troubles}, 503 if troubles else 200)

    async def alive(_: Request) -> Response:
        return JSONResponse({})

    return Starlette(
        routes=[
            Route("/territories/{territory}/calls/{call}", call, methods=["POST"]),
            Route("/readyz", ready),
            Route("/healthz", alive),
        ]
    )
