"""The REST API of one territory, as methods."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self, TypeVar

import httpx
from pydantic import BaseModel

from qmb_protocol.answers import (
    AlarmView,
    AuthorityView,
    Cancellation,
    CircuitView,
    ClockView,
    Event,
    KeyView,
    RouteView,
    SwitchView,
    TrainView,
)
from qmb_protocol.requests import NewRoute, NewTrain, Reason, SwitchThrow
from qmb_rail.values import Position

V = TypeVar("V", bound=BaseModel)


class OfficeError(Exception):
    """The office refused a call, or (with status 503) could not be reached."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(f"{code}: {detail}")
        self.status = status
        self.code = code
        self.detail = detail


class OfficeClient:
    def __init__(self, api_url: str, token: str, territory: str) -> None:
        self._territory = territory
        self._here = f"/v1/territories/{territory}"
        self._http = http_client(api_url, token)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def register_train(self, train: NewTrain, *, idempotency_key: str | None = None) -> TrainView:
        return self._post(TrainView, "trains", train, idempotency_key)

    def set_route(self, route: NewRoute, *, idempotency_key: str | None = None) -> RouteView:
        return self._post(RouteView, "routes", route, idempotency_key)

    def cancel_route(self, route: str) -> Cancellation:
        return Cancellation.model_validate(self._send("DELETE", f"{self._here}/routes/{route}"))

    def restore_circuit(self, circuit: str, reason: str) -> CircuitView:
        return self._post(CircuitView, f"circuits/{circuit}/restore", Reason(reason=reason))

    def confirm_integrity(self, train: str, reason: str) -> TrainView:
        return self._post(TrainView, f"trains/{train}/integrity", Reason(reason=reason))

    def call(self, method: str, path: str, body: object = None) -> Any:
        """Any other call, in JSON. The path is below the territory's: `trains/A/reverse`."""
        return self._send(method, f"{self._here}/{path}", json=body)

    def throw_switch(self, switch: str, position: Position) -> SwitchView:
        return self._post(SwitchView, f"switches/{switch}/throw", SwitchThrow(position=position))

    def trains(self) -> list[TrainView]:
        return self._list(TrainView, "trains")

    def authority(self, train: str) -> AuthorityView:
        return self._get(AuthorityView, f"authorities/{train}")

    def authorities(self) -> list[AuthorityView]:
        return self._list(AuthorityView, "authorities")

    def routes(self) -> list[RouteView]:
        return self._list(RouteView, "routes")

    def switches(self) -> list[SwitchView]:
        return self._list(SwitchView, "switches")

    def circuits(self) -> list[CircuitView]:
        return self._list(CircuitView, "circuits")

    def alarms(self) -> list[AlarmView]:
        return self._list(AlarmView, "alarms")

    def key(self, device: Literal["train", "wiu"], id: str) -> bytes:
        """The key that signs a device's MQTT messages. It needs an admin's token."""
        return bytes.fromhex(self._get(KeyView, f"keys/{device}/{id}").key)

    def clock(self) -> ClockView:
        return ClockView.model_validate(self._send("GET", "/v1/clock"))

    def events(self, after: str | None = None) -> Iterator[tuple[str, Event]]:
        """Each event with its id, until the stream breaks. "0" starts from the beginning."""
        headers = {"Last-Event-ID": after} if after else {}
        params = {"territory": self._territory}
        with (
            reaching(),
            self._http.stream("GET", "/v1/events", headers=headers, params=params) as stream,
        ):
            checked(stream)
            id = ""
            for line in stream.iter_lines():
                name, _, value = line.partition(": ")
                if name == "id":
                    id = value
                elif name == "data":
                    yield id, Event.model_validate_json(value)

    def _get(self, view: type[V], path: str) -> V:
        return view.model_validate(self._send("GET", f"{self._here}/{path}"))

    def _list(self, view: type[V], path: str) -> list[V]:
        items: list[V] = []
        params: dict[str, str] = {}
        while True:
            page = self._send("GET", f"{self._here}/{path}", params=params)
            items += map(view.model_validate, page["items"])
            if page["next"] is None:
                return items
            params = {"cursor": page["next"]}

    def _post(self, view: type[V], path: str, body: BaseModel, key: str | None = None) -> V:
        json = body.model_dump(mode="json", exclude_none=True)
        headers = {"Idempotency-Key": key} if key else {}
        answer = self._send("POST", f"{self._here}/{path}", json=json, headers=headers)
        return view.model_validate(answer)

    def _send(self, method: str, path: str, **options: Any) -> Any:
        with reaching():
            return checked(self._http.request(method, path, **options)).json()


def http_client(api_url: str, token: str) -> httpx.Client:
    return httpx.Client(
        base_url=api_url,
        headers={"Authorization": f"Bearer {token}"},
        timeout=60,
        # The system's own authorities, and SSL_CERT_FILE, as for the broker.
        verify=ssl.create_default_context() if api_url.startswith("https") else True,
        trust_env=httpx.URL(api_url).host not in ("127.0.0.1", "localhost", "::1"),
    )


@contextmanager
def reaching() -> Iterator[None]:
    try:
        yield
    except httpx.TransportError as error:
        raise OfficeError(503, "unavailable", f"The office did not answer: {error}") from error


def checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    response.read()
    if response.headers.get("content-type") != "application/problem+json":
        raise OfficeError(response.status_code, "unexpected_answer", response.text[:200])
    problem = response.json()
    raise OfficeError(response.status_code, problem["code"], problem["detail"])
