"""`qmb demo`: the same world and dispatcher, against a real office over MQTT and REST."""

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from socket import socket

from qmb_client import OfficeClient, OfficeError
from qmb_client.field import Device, FieldLink
from qmb_protocol.answers import Event
from qmb_protocol.base import Message
from qmb_protocol.topics import Topic
from qmb_runtime.bus import Broker
from qmb_runtime.clock import Clock
from qmb_sim.controls import Controls
from qmb_sim.day import Day, Outcome
from qmb_sim.days import Days
from qmb_sim.dispatcher import ROUND_S, Dispatcher
from qmb_sim.network import Network
from qmb_sim.scenario import Scenario

CONNECT_WAIT_S = 10


@dataclass(frozen=True)
class Access:
    """How the outside world reaches an office."""

    api_url: str
    dispatcher_token: str
    admin_token: str
    broker: Broker
    clock: Clock
    controls: socket | None = None  # Where the gateway sends the console's commands,
    gateway_token: str = ""  # and what it shows with them.


@dataclass(frozen=True)
class Watcher:
    on_step: Callable[[Day], None]
    on_event: Callable[[Event], None]
    wants_to_stop: Callable[[], bool]


class LiveRun:
    """The watcher and the console's controls have the first territory."""

    def __init__(self, scenario: Scenario | Network, access: Access, watcher: Watcher) -> None:
        self._network = scenario if isinstance(scenario, Network) else Network((scenario,), {})
        self._access = access
        self._clock = access.clock
        self._watcher = watcher
        self._over = threading.Event()

    async def run(
        self, seed: int, speed: float, for_s: int | None, *, automatic: bool = True
    ) -> Outcome:
        access, loop, scenarios = self._access, asyncio.get_running_loop(), self._network.scenarios
        keys = [await asyncio.to_thread(self._fetch_keys, each) for each in scenarios]
        start_ms = self._clock.now_ms() // 1000 * 1000
        days = Days(
            [Day(each, seed, start_ms, for_s) for each in scenarios], self._network.itineraries
        )
        first, links = days.days[0], [*map(self._link, days.days, keys)]
        first.is_dispatched = automatic
        connections = [asyncio.create_task(link.bus.run()) for link in links]
        for link in links:
            try:
                await asyncio.wait_for(link.bus.ready.wait(), CONNECT_WAIT_S)
            except TimeoutError:
                raise ConnectionError(f"The broker cannot be used: {link.bus.trouble}.") from None
        controls = Controls(first, access.gateway_token)
        jobs = [asyncio.create_task(controls.serve([access.controls]))] if access.controls else []
        started = time.monotonic()
        if speed != 1:
            self._clock.speed_up(speed)
        for day in days.days:
            # It waits on a stream that ends only when the office does, so nobody waits for it.
            threading.Thread(target=self._follow_events, args=(day, loop), daemon=True).start()
            jobs.append(asyncio.create_task(asyncio.to_thread(self._dispatch, day)))
        try:
            while not (
                days.is_over or self._watcher.wants_to_stop() or any(e.done() for e in jobs)
            ):
                await self._until(first.world.now_ms + 1000 + first.world.radio.backbone_ms)
                for day, link in zip(days.days, links, strict=True):
                    for topic, message in day.step():
                        link.send(topic, message)
                days.step()
                self._watcher.on_step(first)
            outcome = days.outcome([day.outcome() for day in days.days])
        finally:
            self._over.set()
            for connection in connections:
                connection.cancel()
            controls.should_exit = True
        await asyncio.gather(*jobs)
        outcome.wall_s = time.monotonic() - started
        return outcome

    def _link(self, day: Day, keys: dict[Device, bytes]) -> FieldLink:
        def hear(topic: Topic, message: Message) -> None:
            day.hear(topic, message, self._clock.now_ms())

        return FieldLink(self._access.broker, day.scenario.territory.id, keys, hear)

    async def _until(self, clock_ms: int) -> None:
        await asyncio.sleep(0)  # Even when we are behind, incoming messages must be read.
        while (early_ms := clock_ms - self._clock.now_ms()) > 0:  # noqa: ASYNC110
            await asyncio.sleep(min(early_ms / 1000 / self._clock.speed, 0.1))

    def _client(self, token: str, scenario: Scenario) -> OfficeClient:
        return OfficeClient(self._access.api_url, token, scenario.territory.id)

    def _fetch_keys(self, scenario: Scenario) -> dict[Device, bytes]:
        with self._client(self._access.admin_token, scenario) as admin:
            keys = {("wiu", id): admin.key("wiu", id) for id in scenario.territory.wius}
            trains = (each.id for each in scenario.departures)
            return keys | {("train", id): admin.key("train", id) for id in trains}

    def _dispatch(self, day: Day) -> None:
        with self._client(self._access.dispatcher_token, day.scenario) as cad:
            dispatcher = Dispatcher(
                day.scenario.territory, day.scenario.departures, cad, day.mended
            )
            while not self._over.wait(ROUND_S / self._clock.speed):
                dispatcher.work(day.time_of_day_s(self._clock.now_ms()), routing=day.is_dispatched)

    def _follow_events(self, day: Day, loop: asyncio.AbstractEventLoop) -> None:
        after = "0"
        with self._client(self._access.dispatcher_token, day.scenario) as client:
            while not self._over.wait(0.1):
                with suppress(OfficeError, RuntimeError):  # The latter: the loop has closed.
                    for after, event in client.events(after):  # noqa: B007, B020
                        loop.call_soon_threadsafe(self._take_event, day, event)

    def _take_event(self, day: Day, event: Event) -> None:
        if event.at_ms < day.start_ms - 1000:
            return
        if event.kind == "alarm_raised":
            day.take_alarm(event.subject, event.why, event.at_ms)
        self._watcher.on_event(event)
