"""The floor: a message in, one committed row, and a message out, with no logic at all."""

import asyncio
import sys
import time
from math import inf

from qmb_cli.bench.schedule import STEP_S, Times, at_rate, highest_rate, until
from qmb_runtime import database, serving
from qmb_runtime.bus import Broker, Bus

UP, DOWN = "qmb/v1/floor/train/A/up", "qmb/v1/floor/train/A/down"
BYTES = 300  # About a signed rollup.


async def echo(database_url: str, broker: Broker) -> None:
    """It batches as a service does: whatever is waiting goes into one statement."""
    waiting, wake = list[bytes](), asyncio.Event()

    def hear(_: str, payload: bytes) -> None:
        waiting.append(payload)
        wake.set()

    connection, bus = await database.open_session(database_url), Bus(broker, [UP], hear)
    await connection.execute("CREATE TABLE floor (id bigserial PRIMARY KEY, body bytea)")
    async with asyncio.TaskGroup() as group:
        group.create_task(bus.run())
        while await wake.wait():
            wake.clear()
            batch, waiting[:] = list(waiting), []
            await connection.execute("INSERT INTO floor (body) SELECT unnest($1::bytea[])", batch)
            for payload in batch:
                bus.publish(DOWN, payload)
            bus.flush()


async def measure(broker: Broker, per_s: float, for_s: float) -> tuple[Times, int]:
    """The times when it is idle, and the most that it sustains in a second."""
    times_s: list[float] = []
    bus = Bus(broker, [DOWN], lambda _, sent: times_s.append(time.perf_counter() - float(sent)))

    def send(_: int) -> None:
        bus.publish(UP, f"{time.perf_counter():<{BYTES}}".encode())

    async def try_rate(per_s: float, for_s: float = STEP_S / 2) -> float:
        times_s.clear()
        await at_rate(per_s, send, for_s)
        return max(times_s) if await until(lambda: len(times_s) >= per_s * for_s, 2) else inf

    connection = asyncio.create_task(bus.run())
    try:
        async with asyncio.timeout(30):
            while not times_s:
                await at_rate(10, send, 1)
        await asyncio.sleep(0.2)
        await try_rate(per_s, for_s)
        return Times.of(times_s), await highest_rate(try_rate, 10_000) or await highest_rate(
            try_rate
        )
    finally:
        connection.cancel()


if __name__ == "__main__":
    url, broker_url = sys.stdin.read().split()
    serving.run(echo(url, Broker.parse(broker_url)))
