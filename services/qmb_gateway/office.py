"""The gateway's way to the other services: to whichever copy is the territory's writer."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from math import inf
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
from qmb_runtime.database import AWAY, territories, writers
from qmb_runtime.ledger import Entry
from qmb_runtime.rates import Allowance
from qmb_runtime.shelf import build

CALL_TIMEOUT_S = 35  # Long enough for a registration to wait out a throw (A2).
LOAD_S = 10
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
    ) -> None:
        self.config = config
        self.engine = engine
        self.allowances: dict[str, Allowance] = defaultdict(
            lambda: Allowance(config.calls_per_s, config.calls_per_s * BURST_S)
        )
        self.http = http
        self.headers = {"Authorization": f"Bearer {config.service_token}"}
        self._urls: dict[tuple[str, str], str] = {}
        self._shelved: dict[str, tuple[int, Territory]] = {}
        self._shelved_at = -inf
        self._shelving = asyncio.Lock()

    @asynccontextmanager
    async def database(self, limit_s: float = DATABASE_TIMEOUT_S) -> AsyncIterator[AsyncConnection]:
        """A database that has stopped answering is as much away as one that is down."""
        async with asyncio.timeout(limit_s), self.engine.connect() as connection:
            yield connection

    async def territories(self, wanted: str | None = None) -> dict[str, tuple[int, Territory]]:
        """Each with its version. Another gateway may have loaded one, so they are read again."""
        if wanted in self._shelved and time.monotonic() - self._shelved_at < RECHECK_S:
            return self._shelved
        async with self._shelving:
            async with self.database(LOAD_S) as connection:
                stored = territories.c
                versions = (await connection.execute(sa.select(stored.id, stored.version))).all()
                new = [id for id, n in versions if self._shelved.get(id, (0,))[0] != n]
                query = sa.select(stored.id, stored.version, sa.cast(stored.layout, sa.Text))
                rows = await connection.execute(query.where(stored.id.in_(new))) if new else ()
            if new:
                self._shelved |= await asyncio.to_thread(build, [(*row,) for row in rows])
            self._shelved_at = time.monotonic()
        return self._shelved

    async def await_writers(self, territory: str, version: int) -> None:
        """So that the next call can rely on a version. One that is slow to start is given up on."""
        await self.territories()
        with suppress(TimeoutError):
            async with asyncio.timeout(CALL_TIMEOUT_S):
                for service in SERVICES:
                    while not await self._is_writing(service, territory, version):  # noqa: ASYNC110
                        await asyncio.sleep(0.1)

    def entry(self, actor: str, kind: str, subject: str, **detail: Any) -> Entry:
        return Entry(self.config.clock.now_ms(), actor, kind, subject, "An operator asked.", detail)

    async def ask(
        self, service: Service, territory: str, call: Call, actor: str, key: str | None
    ) -> Any:
        """The service's answer as JSON. A refusal is raised."""
        path = f"/{service}/{territory}/{type(call).__name__}"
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

    async def _post(
        self, service: str, territory: str, path: str, body: Any
    ) -> httpx.Response | None:
        """None if no writer saw the call, so that it is safe to try the present one."""
        if (url := self._urls.get((service, territory))) is None:
            return None
        posting = asyncio.create_task(
            self.http.post(url + path, json=body, headers=self.headers, timeout=CALL_TIMEOUT_S)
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

    async def _is_writing(self, service: str, territory: str, version: int) -> bool:
        await self._find_writers()
        try:
            answer = await self.http.get(f"{self._urls[service, territory]}/readyz")
            return bool(answer.json()["writing"].get(territory) == version)
        except (httpx.HTTPError, ValueError, KeyError):
            return False
