"""`qmb simulate`: a whole day in one process, on a virtual clock."""

import hashlib
import time
from collections.abc import Callable

from pydantic_core import to_json

from qmb_protocol.topics import Service
from qmb_runtime.ledger import Entry
from qmb_sim.day import Day, Outcome
from qmb_sim.dispatcher import ROUND_S, Dispatcher
from qmb_sim.scenario import Scenario
from qmb_sim.virtual_office import VirtualCad, VirtualOffice

MIDNIGHT_MS = 1_767_225_600_000  # Any fixed day will do.


def simulate(
    scenario: Scenario,
    seed: int,
    for_s: int | None = None,
    watch: Callable[[Day], None] = lambda _: None,
) -> Outcome:
    started = time.monotonic()
    day = Day(scenario, seed, MIDNIGHT_MS + scenario.start_s * 1000, for_s)
    world, trace = day.world, hashlib.sha256()

    def journal(service: Service, entry: Entry) -> None:
        trace.update(to_json([service, *entry]))
        if entry.kind == "alarm_raised":
            day.take_alarm(entry.subject, entry.why, entry.at_ms)

    office = VirtualOffice(scenario.territory, world.now_ms, day.hear, journal)
    dispatcher = Dispatcher(scenario.territory, scenario.departures, VirtualCad(office), day.mended)
    while not day.is_over:
        office.exchange(day.step(), world.now_ms + world.radio.backbone_ms)
        if day.elapsed_s % ROUND_S == 0:
            dispatcher.work(day.time_of_day_s(office.now_ms))
        watch(day)
    outcome = day.outcome()
    outcome.wall_s = time.monotonic() - started
    outcome.extra["trace_sha256"] = trace.hexdigest()
    return outcome
