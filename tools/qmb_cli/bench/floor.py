"""The floor: a message in, one committed row, and a message out, with no logic at all."""

import asyncio
import sys
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import ceil, inf

from qmb_cli.bench.schedule import STEP_S, at_rate, highest_rate, until
from qmb_cli.office.broker import accounts
from qmb_cli.office.child import Child, stop_all
from qmb_cli.office.supervisor import RunningOffice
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


class Caller:
    """The other end, which times the echoes."""

    def __init__(self, broker: Broker) -> None:
        self._times_s: list[float] = []
        self._bus = Bus(broker, [DOWN], self._hear)

    @classmethod
    @asynccontextmanager
    async def of(cls, office: RunningOffice) -> AsyncIterator["Caller"]:
        """Yields once a floor is running on the office's broker and database."""
        field = office.field_broker
        child = Child("floor", [sys.executable, "-P", "-m", __name__], office.folder.logs)
        own = accounts(office.folder, field.host, field.port)[0]
        assert child.process.stdin
        child.process.stdin.write(f"{office.database_url} {own.url}".encode())
        child.let_go()
        caller = cls(field)
        connection = asyncio.create_task(caller._bus.run())
        try:
            async with asyncio.timeout(60):
                while inf in await caller.call(10, 0.5):
                    pass
            yield caller
        finally:
            connection.cancel()
            await asyncio.to_thread(stop_all, [child])

    async def call(self, per_s: float, for_s: float) -> list[float]:
        """Returns each wait. One that is not answered lasts for ever."""
        self._times_s, sent = [], ceil(per_s * for_s)
        await at_rate(per_s, self._send, for_s)
        await until(lambda: len(self._times_s) >= sent, 2)
        return self._times_s + [inf] * (sent - len(self._times_s))

    async def most_per_s(self) -> int:
        async def try_rate(per_s: float) -> float:
            return max(await self.call(per_s, STEP_S / 2))

        return await highest_rate(try_rate, 10_000) or await highest_rate(try_rate)

    def _send(self, _: int) -> None:
        self._bus.publish(UP, f"{time.perf_counter():<{BYTES}}".encode())

    def _hear(self, _: str, sent: bytes) -> None:
        self._times_s.append(time.perf_counter() - float(sent))


if __name__ == "__main__":
    url, broker_url = sys.stdin.read().split()
    serving.run(echo(url, Broker.parse(broker_url)))
