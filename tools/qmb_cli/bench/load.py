"""A working railroad on a real office: the wayside reports, trains roll up, and CAD sets routes."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import asdict
from math import inf

import httpx

from qmb_cli.bench.field import District, Field
from qmb_cli.bench.line import APART_FT, MARGIN_FT, SECTION_FT, SINGLE_FT, TRAIN_FT, Line
from qmb_cli.bench.schedule import STEP_S, at_rate, until
from qmb_cli.errors import CannotRun
from qmb_cli.office.supervisor import RunningOffice

STATUS_S, ROLLUP_S = 4, 16
ROUTED_AHEAD_FT = 2 * APART_FT  # Past the leader, so that it is the leader that holds a train.
AT_ONCE = 8
LOST_AFTER_S = 30  # Long enough that a late restriction is timed, and not left out.
SLICE_S = 0.01  # The statuses that come due within this are written together.


class Load:
    def __init__(self, line: Line, office: RunningOffice, http: httpx.AsyncClient) -> None:
        secret = office.folder.secrets.signing
        self.field = Field(line, office.territories, office.field_broker, secret)
        self.calls = Counter[str]()
        self._line = line
        self._http = http
        self._routed_ft: dict[tuple[str, int], int] = {}
        self._trains = [(e, n) for n in range(line.trains) for e in self.field.districts]
        self._turn = 0

    @classmethod
    @asynccontextmanager
    async def running(cls, line: Line, office: RunningOffice) -> AsyncIterator["Load"]:
        """Yields once every train is routed and under way."""
        headers = {"Authorization": f"Bearer {office.tokens['dispatcher']}"}
        url = f"{office.api_url}/v1/territories"
        async with httpx.AsyncClient(
            base_url=url, headers=headers, timeout=60, trust_env=False
        ) as http:
            load = cls(line, office, http)
            field = load.field
            wius = [
                wiu
                for each in zip(*(d.wius.values() for d in field.districts), strict=True)
                for wiu in each
            ]
            tasks = [asyncio.create_task(field.bus.run())]
            try:
                await field.bus.ready.wait()
                reports = at_rate(
                    len(wius) / STATUS_S, lambda n: field.report(wius[n % len(wius)]), inf, SLICE_S
                )
                tasks.append(asyncio.create_task(reports))
                await asyncio.sleep(STATUS_S + 1)
                queue = iter(field.districts)
                await asyncio.gather(*(load._put_trains_on(queue) for _ in range(AT_ONCE)))
                field.set_off_at = time.perf_counter()
                tasks.append(asyncio.create_task(load._dispatch()))
                yield load
            finally:
                for task in tasks:
                    task.cancel()

    @property
    def usual_per_s(self) -> float:
        return len(self._trains) / ROLLUP_S

    async def roll_up(self, per_s: float, for_s: float) -> list[float]:
        """Returns each follower's wait. One that is never extended waits for ever."""
        field = self.field

        def next_train(_: int) -> None:
            self._turn += 1
            field.roll_up(*self._trains[self._turn % len(self._trains)])

        field.extensions_s = []
        await at_rate(per_s, next_train, for_s)
        await until(lambda: not field.unanswered, 3)
        return field.extensions_s + [inf] * field.unanswered

    async def try_rate(self, per_s: float) -> float:
        return max(await self.roll_up(per_s, STEP_S), default=inf)

    async def break_rails(self, every_s: float, for_s: float) -> list[float]:
        """In each territory in turn, a little ahead of the first train."""
        districts = self.field.districts
        self.field.restrictions_s = []
        async with asyncio.TaskGroup() as group:
            breaks: list[asyncio.Task[None]] = []

            def next_break(n: int) -> None:
                if not (district := districts[n % len(districts)]).broken:
                    breaks.append(group.create_task(self._break_rail(district)))

            await at_rate(1 / every_s, next_break, for_s)
        return self.field.restrictions_s + [inf] * (len(breaks) - len(self.field.restrictions_s))

    async def _break_rail(self, district: District) -> None:
        field, circuits = self.field, self._line.territory.circuits
        beyond_ft = field.head_ft(district) + 3000
        ahead = (id for id, (at_ft, _) in self._line.circuits.items() if at_ft > beyond_ft)
        id = min(
            (id for id in ahead if circuits[id].kind == "ngtc"), key=self._line.circuits.__getitem__
        )
        district.broken[id] = time.perf_counter()
        district.look_again(circuits[id].wius)
        field.report(district.wius[circuits[id].wius[0]])
        await until(lambda: not district.broken[id], LOST_AFTER_S)
        district.broken.clear()
        district.look_again(circuits[id].wius)
        await asyncio.sleep(2 * STATUS_S)
        await self._post(district, f"circuits/{id}/restore", {"reason": "It has been mended."})

    async def _put_trains_on(self, districts: Iterator[District]) -> None:
        for district in districts:
            numbers = range(len(district.trains))
            taken = [await self._register(district, number) for number in numbers]
            taken += [await self._route(district, number) for number in numbers]
            if not all(taken):
                raise CannotRun(f"The office did not take the benchmark's trains: {self.calls}")

    async def _register(self, district: District, number: int) -> bool:
        train = district.trains[number]
        head_ft = self._routed_ft[district.id, number] = self.field.head_ft(district, number)
        train.from_ft = head_ft - TRAIN_FT - MARGIN_FT
        new = {
            "id": train.id,
            "class": "freight",
            "length_ft": TRAIN_FT,
            "vital_rear": True,
            "destination": {"boundary": "EAST"},
            "footprint": [*map(asdict, self._line.stretch(train.from_ft, head_ft))],
        }
        answer = await self._post(district, "trains", new)
        district.on_track += 1
        district.look_again(district.wius)
        return answer.is_success

    async def _dispatch(self) -> None:
        while True:
            for turn, (district, number) in enumerate(self._trains):
                left_ft = self._routed_ft[district.id, number] - self.field.head_ft(
                    district, number
                )
                if left_ft < ROUTED_AHEAD_FT:
                    await self._route(district, number)
                if turn % 10 == 0:
                    await asyncio.sleep(0.1)

    async def _route(self, district: District, number: int) -> bool:
        """To the middle of a stretch of single track."""
        least_ft = self.field.head_ft(district, number) + ROUTED_AHEAD_FT
        to_ft = least_ft + (SINGLE_FT // 2 - least_ft) % SECTION_FT
        path = self._line.stretch(self._routed_ft[district.id, number], to_ft)
        route = {"train": district.trains[number].id, "via": [span.track for span in path]}
        answer = await self._post(
            district, "routes", {**route, "to": asdict(self._line.place(to_ft))}
        )
        if answer.is_success:
            self._routed_ft[district.id, number] = to_ft
        return answer.is_success

    async def _post(self, district: District, path: str, body: object) -> httpx.Response:
        try:
            answer = await self._http.post(f"/{district.id}/{path}", json=body)
        except httpx.TransportError:
            answer = httpx.Response(503, json={"code": "unavailable"})
        self.calls[path.rpartition("/")[2] if answer.is_success else answer.json()["code"]] += 1
        return answer
