"""The gateway's way to the other services: to whichever copy is the territory's writer."""

import asyncio
from collections.abc import Mapping
from typing import Any

import httpx
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncEngine

from qmb_gateway.problems import Refused, unavailable
from qmb_protocol.answers import Refusal
from qmb_protocol.calls import Call
from qmb_protocol.topics import SERVICES, Service
from qmb_rail.territory import Territory
from qmb_runtime.config import Config
from qmb_runtime.database import writers

# Long enough for a registration to wait out a throw (A2).
CALL_TIMEOUT_S = 30
READY_TIMEOUT_S = 2


class Office:
    def __init__(
        self,
        config: Config,
        engine: AsyncEngine,
        http: httpx.AsyncClient,
        territories: Mapping[str, Territory],
    ) -> None:
        self.config = config
        self.engine = engine
        self.territories = territories
        self._http = http
        self._headers = {"Authorization": f"Bearer {config.service_token}"}
        self._urls: dict[tuple[str, str], str] = {}

    async def ask(
        self, service: Service, territory: str, call: Call, actor: str, key: str | None
    ) -> Any:
        """The service's answer as JSON. A refusal is raised."""
        path = f"/territories/{territory}/calls/{type(call).__name__}"
        body = {"call": call.model_dump(mode="json"), "actor": actor, "key": key}
        try:
            response = await self._post(service, territory, path, body)
        except httpx.HTTPError as error:
            self._urls.clear()
            detail = f"The {service} service did not answer. Repeat the call to learn its outcome."
            raise unavailable(detail) from error
        if response.status_code == httpx.codes.OK:
            return response.json()
        if response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.SERVICE_UNAVAILABLE):
            self._urls.clear()
        if response.headers.get("content-type") != "application/json":
            raise unavailable(f"The {service} service answered {response.status_code}.")
        raise Refused(Refusal.model_validate_json(response.content))

    async def troubles(self) -> list[str]:
        """Why the office cannot work. It is empty when all is well."""
        await self._find_writers()
        urls = {
            (service, self._urls.get((service, territory)))
            for service in SERVICES
            for territory in self.territories
        }
        found = await asyncio.gather(*(self._troubles_of(*each) for each in urls))
        return sorted(trouble for troubles in found for trouble in troubles)

    async def _post(self, service: str, territory: str, path: str, body: Any) -> httpx.Response:
        async def attempt() -> httpx.Response:
            if (url := self._urls.get((service, territory))) is None:
                raise httpx.ConnectError("no writer is known")
            return await self._http.post(
                url + path, json=body, headers=self._headers, timeout=CALL_TIMEOUT_S
            )

        try:
            return await attempt()
        except httpx.ConnectError:  # Nothing was sent, so it is safe to try the present writer.
            await self._find_writers()
            return await attempt()

    async def _find_writers(self) -> None:
        async with self.engine.connect() as connection:
            rows = await connection.execute(sa.select(writers))
        self._urls = {(row.service, row.territory): row.url for row in rows}

    async def _troubles_of(self, service: str, url: str | None) -> list[str]:
        if url is None:
            return [f"{service} has not started"]
        try:
            response = await self._http.get(f"{url}/readyz", timeout=READY_TIMEOUT_S)
            return [f"{service} {trouble}" for trouble in response.json()["troubles"]]
        except (httpx.HTTPError, ValueError, KeyError):
            return [f"{service} does not answer"]
