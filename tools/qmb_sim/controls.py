"""What the console may do to a running demonstration, by way of the gateway."""

import hmac
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from qmb_protocol.answers import Refusal, invalid
from qmb_protocol.base import Value
from qmb_protocol.demo import BreakRail, DemoView, SetDispatcher
from qmb_runtime.serving import server_config
from qmb_sim.day import Day


class Controls(uvicorn.Server):
    """The demonstration keeps Ctrl-C for itself."""

    def __init__(self, day: Day, token: str) -> None:
        self._day = day
        self._token = token
        route = Route("/{control}", self._answer, methods=["POST"])
        super().__init__(server_config(Starlette(routes=[route])))

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield

    async def _answer(self, request: Request) -> Response:
        shown = request.headers.get("authorization", "").encode()
        answer: Value = Refusal(status=401, code="unauthorized", detail="It is for the gateway.")
        if hmac.compare_digest(shown, f"Bearer {self._token}".encode()):
            answer = self._obey(request.path_params["control"], await request.body())
        return Response(answer.model_dump_json(), getattr(answer, "status", 200))

    def _obey(self, control: str, body: bytes) -> Value:
        day = self._day
        if control == "dispatcher":
            day.is_dispatched = SetDispatcher.model_validate_json(body).automatic
        elif control == "broken-rails":
            broken = BreakRail.model_validate_json(body)
            if fault := day.scenario.territory.graph.location_fault(broken.place):
                return invalid("bad_location", f"place: {fault}.")
            day.break_rail(broken.place, broken.for_s)
        return DemoView(automatic=day.is_dispatched)
