"""The measurements. Each has an office of its own, in a temporary folder."""

import asyncio
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from typing import Any

import httpx

from qmb_cli.bench import watch
from qmb_cli.bench.floor import Caller
from qmb_cli.bench.line import Line
from qmb_cli.bench.load import ROLLUP_S, Load
from qmb_cli.bench.schedule import Times, highest_rate
from qmb_cli.office.child import Child, stop_all
from qmb_cli.office.supervisor import Options, RunningOffice, running_office
from qmb_runtime import database, serving

IDLE_PER_S, IDLE_S = 20, 8
BESIDE_PER_S = 10  # The floor's messages during the load, which show the machine's own stalls.
BREAK_EVERY_S = 0.5
SAMPLES = 6
RESTART_LIMIT_S = 60
Figures = dict[str, Any]


@contextmanager
def _office(line: Line, territories: int) -> Iterator[RunningOffice]:
    with tempfile.TemporaryDirectory(prefix="qmb-bench-") as folder:
        named = [line.named(f"D{n}") for n in range(territories)]
        with running_office(Options(named, Path(folder))) as office:
            yield office


def idle(scale: int) -> Figures:
    """One territory, with its wayside reporting and one rollup at a time."""

    async def measure(office: RunningOffice) -> Figures:
        async with Load.running(line, office) as load:
            await load.roll_up(IDLE_PER_S, max(line.trains / IDLE_PER_S, 2))
            marks = [_services_s(office)]
            await asyncio.sleep(IDLE_S)
            marks.append(_services_s(office))
            waits_s = await load.roll_up(IDLE_PER_S, IDLE_S)
            extra_s = _services_s(office) - 2 * marks[1] + marks[0]
        return {**_times(waits_s), "processor_ms": round(1000 * extra_s / IDLE_PER_S / IDLE_S, 1)}

    line = Line(scale)
    with _office(line, 1) as office:
        return serving.run(measure(office))


def the_floor() -> Figures:
    async def measure(office: RunningOffice) -> Figures:
        async with Caller.of(office) as floor:
            times = _times(await floor.call(IDLE_PER_S, IDLE_S))
            return {**times, "most_per_s": await floor.most_per_s()}

    with _office(Line(), 1) as office:
        stop_all(office.services)
        return serving.run(measure(office))


def under_load(territories: int, for_s: int) -> Figures:
    async def measure(office: RunningOffice) -> Figures:
        async with Load.running(line, office) as load:
            async with Caller.of(office) as floor:
                await load.roll_up(load.usual_per_s, ROLLUP_S)  # The first ones are unusual.
                calling = asyncio.create_task(floor.call(BESIDE_PER_S, for_s))
                figures = await _steady(office, load, for_s) | {"floor": _times(await calling)}
            figures["most_rollups_per_s"] = await highest_rate(load.try_rate)
            traffic = asyncio.create_task(load.roll_up(load.usual_per_s, inf))
            figures["restart_s"] = {
                e.name: await _restart(office, load, e) for e in office.services
            }
            traffic.cancel()
            return figures

    line = Line()
    sizes = {"wius": len(line.territory.wius) * territories, "trains": line.trains * territories}
    with _office(line, territories) as office:
        return {"territories": territories, **sizes, "for_s": for_s, **serving.run(measure(office))}


async def _steady(office: RunningOffice, load: Load, for_s: int) -> Figures:
    async def sample() -> list[tuple[int, float, int]]:
        found = []
        for _ in range(SAMPLES):
            await asyncio.sleep(for_s / SAMPLES)
            found.append((watch.memory_mb(office), *await watch.sizes(connection)))
        return found

    connection = await database.open_session(office.database_url)  # Logging in would hold us up.
    load.calls.clear()
    before_s, since_ms = watch.processor_s(office), round(time.time() * 1000)
    stolen_s = watch.stolen_s()
    rolling = asyncio.create_task(load.roll_up(load.usual_per_s, for_s))
    breaking = asyncio.create_task(load.break_rails(BREAK_EVERY_S, max(for_s - 10, 1)))
    memory_mb, tables_mb, entries = zip(*await sample(), strict=True)
    used_s, stolen_s = watch.processor_s(office), watch.stolen_s() - stolen_s
    figures = {
        "extension": _times(await rolling),
        "restriction": _times(await breaking),
        "calls": dict(load.calls),
        "bad_signatures": load.field.forged,
        "troubles": await watch.troubles(connection, since_ms),
        "memory_mb": memory_mb,
        "live_tables_mb": tables_mb,
        "journal_entries": entries[-1],
        "cores": {name: round((used_s[name] - before_s[name]) / for_s, 2) for name in used_s},
        "stolen_cores": round(stolen_s / for_s, 2),
    }
    await connection.close()
    return figures


async def _restart(office: RunningOffice, load: Load, service: Child) -> float | None:
    """From `kill -9` until every territory is ready. It is started again at once."""
    deadline = time.monotonic() + RESTART_LIMIT_S
    while load.field.unanswered > load.usual_per_s and time.monotonic() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(0.5)  # The last trial's backlog is no part of this one.
    killed_at = time.monotonic()
    service.process.kill()
    service.process.wait()
    service.start()
    service.let_go()
    async with httpx.AsyncClient(trust_env=False) as http:
        while time.monotonic() < killed_at + RESTART_LIMIT_S:
            await asyncio.sleep(0.25)
            with suppress(httpx.TransportError):
                if (await http.get(f"{office.api_url}/readyz")).is_success:
                    return round(time.monotonic() - killed_at, 1)
    return None


def _times(waits_s: list[float]) -> Figures:
    return {
        **Times.of([each for each in waits_s if each != inf])._asdict(),
        "lost": waits_s.count(inf),
    }


def _services_s(office: RunningOffice) -> float:
    used_s = watch.processor_s(office)
    return sum(used_s[each.name] for each in office.services)
