"""The gateway's way to the other services: to whichever copy is the territory's writer."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from itertools import product
from typing import Any

import httpx
import sqlalchemy as sa
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine

from qmb_gateway.problems import Refused, unavailable
from qmb_protocol.answers import Refusal
from qmb_protocol.calls import Call
from qmb_protocol.topics import SERVICES, Service
from qmb_rail.territory import Territory
from qmb_runtime.config import Config
from qmb_runtime.database import AWAY, writers
from qmb_runtime.rates import Allowance

CALL_TIMEOUT_S = 35  # Long enough for a registration to wait out a throw (A2).
READY_TIMEOUT_S = 2
DATABASE_TIMEOUT_S = 3
RECHECK_S = 0.5
TAKEOVER_PAUSES_S = (0, 0.3, 0.3, 0.3)  # Between tries, while a territory changes hands.
BURST_S = 10  # A token may make this many seconds' worth of calls at once.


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
        self.allowances: dict[str, Allowance] = defaultdict(
            lambda: Allowance(config.calls_per_s, config.calls_per_s * BURST_S)
        )
        self._http = http
        self._headers = {"Authorization": f"Bearer {config.service_token}"}
        self._urls: dict[tuple[str, str], str] = {}

    @asynccontextmanager
    async def database(self) -> AsyncIterator[AsyncConnection]:
        """A database that has stopped answering is as much away as one that is down."""
        async with asyncio.timeout(DATABASE_TIMEOUT_S), self.engine.connect() as connection:
            yield connection

    async def ask(
        self, service: Service, territory: str, call: Call, actor: str, key: str | None
    ) -> Any:
        """The service's answer as JSON. A refusal is raised."""
        path = f"/territories/{territory}/calls/{type(call).__name__}"
        body = {"call": call.model_dump(mode="json"), "actor": actor, "key": key}
        response = await self._post(service, territory, path, body)
        for pause_s in TAKEOVER_PAUSES_S:
            if response is None:
                await asyncio.sleep(pause_s)
                await self._find_writers()
                response = await self._post(service, territory, path, body)
        if response is None:
            raise unavailable(f"{territory} has no {service} service now. Nothing was changed.")
        if response.status_code == httpx.codes.OK:
            return response.json()
        if response.headers.get("content-type") != "application/json":
            self._urls.clear()
            raise unavailable(f"The {service} service answered {response.status_code}.")
        raise Refused(Refusal.model_validate_json(response.content))

    async def troubles(self) -> list[str]:
        """Why the office cannot work. It is empty when all is well."""
        await self._find_writers()
        duties: dict[tuple[str, str | None], list[str]] = defaultdict(list)
        for service, territory in product(SERVICES, self.territories):
            duties[service, self._urls.get((service, territory))].append(territory)
        found = await asyncio.gather(*(self._troubles_of(*who, ids) for who, ids in duties.items()))
        return sorted({trouble for troubles in found for trouble in troubles})

    async def _post(
        self, service: str, territory: str, path: str, body: Any
    ) -> httpx.Response | None:
        """None if no writer saw the call, so that it is safe to try the present one."""
        if (url := self._urls.get((service, territory))) is None:
            return None
        posting = asyncio.create_task(
            self._http.post(url + path, json=body, headers=self._headers, timeout=CALL_TIMEOUT_S)
        )
        try:
            # A frozen writer never answers, but its standby will have taken its place.
            while not (await asyncio.wait([posting], timeout=RECHECK_S))[0]:
                await self._find_writers()
                if self._urls.get((service, territory)) != url:
                    raise TimeoutError
            response = posting.result()
        except httpx.ConnectError:
            return None
        except (httpx.HTTPError, *AWAY) as error:
            detail = f"The {service} service did not answer. Repeat the call to learn its outcome."
            raise unavailable(detail) from error
        finally:
            posting.cancel()
        return None if response.status_code == httpx.codes.MISDIRECTED_REQUEST else response

    async def _find_writers(self) -> None:
        async with self.database() as connection:
            rows = await connection.execute(sa.select(writers))
        self._urls = {(row.service, row.territory): row.url for row in rows}

    async def _troubles_of(self, service: str, url: str | None, ids: list[str]) -> list[str]:
        if url is None:
            return [f"{service} has not started"]
        try:
            state = (await self._http.get(f"{url}/readyz", timeout=READY_TIMEOUT_S)).json()
            idle = [f"is not writing {id}" for id in ids if id not in state["writing"]]
            return [f"{service} {trouble}" for trouble in state["troubles"] or idle]
        except (httpx.HTTPError, ValueError, KeyError):
            return [f"{service} does not answer"]
