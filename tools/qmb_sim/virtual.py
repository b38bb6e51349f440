"""`qmb simulate`: a whole day in one process, on a virtual clock."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence

from pydantic_core import to_json

from qmb_protocol.topics import Service
from qmb_runtime.ledger import Entry
from qmb_safety import replay
from qmb_sim.breakdowns import Breakdowns
from qmb_sim.day import Day, Outcome
from qmb_sim.days import Days
from qmb_sim.dispatcher import ROUND_S, Dispatcher
from qmb_sim.faults.storm import Storm
from qmb_sim.network import Network
from qmb_sim.scenario import Scenario
from qmb_sim.virtual_office import VirtualCad, VirtualOffice

MIDNIGHT_MS = 1_767_225_600_000  # Any fixed day will do.
SEEDS_APART = 1_000_003  # So that neighbouring territories do not suffer alike.


def simulate(
    scenario: Scenario | Network,
    seed: int,
    for_s: int | None = None,
    watch: Callable[[Day], None] = lambda _: None,
    *,
    faults: bool = False,
) -> Outcome:
    network = scenario if isinstance(scenario, Network) else Network((scenario,), {})
    runs = [
        VirtualRun(each, seed + number * SEEDS_APART, for_s, faults=faults)
        for number, each in enumerate(network.scenarios)
    ]
    return run_together(runs, network.itineraries, watch)


def run_together(
    runs: Sequence["VirtualRun"],
    itineraries: Mapping[str, tuple[str, ...]],
    watch: Callable[[Day], None],
) -> Outcome:
    """A message between territories takes a second."""
    days, started = Days([run.day for run in runs], itineraries), time.monotonic()
    offices = {run.day.scenario.territory.id: run.office for run in runs}
    first = runs[0].day
    try:
        while not days.is_over:
            for run in runs:
                run.step()
            for office in offices.values():
                while office.for_neighbours:
                    topic, message = office.for_neighbours.pop(0)
                    offices[topic.territory].deliver(topic, message)
            days.step()
            watch(first)
    except Exception as error:
        if not runs[0].has_faults:
            raise
        # Live, this would halt the territory. Here it fails the seed, and the others go on.
        first.world.checker.report(first.world.now_ms, "halted", f"{type(error).__name__}: {error}")
    outcome = days.outcome([run.finish() for run in runs])
    outcome.wall_s = time.monotonic() - started
    return outcome


class VirtualRun:
    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        for_s: int | None,
        *,
        faults: bool = False,
        on_entry: Callable[[Service, Entry], None] = lambda *_: None,
    ) -> None:
        self._on_entry = on_entry
        self.day = day = Day(scenario, seed, MIDNIGHT_MS + scenario.start_s * 1000, for_s)
        self._trace = hashlib.sha256()
        self._storm = storm = Storm(day, seed, self._journal) if faults else None
        self._replay = replay.Replay(scenario.territory.layout) if faults else None
        self._entries = 0
        self.office = (
            storm.office
            if storm
            else VirtualOffice(scenario.territory, day.world.now_ms, day.hear, self._journal)
        )
        self.breakdowns = Breakdowns(day, self.office)
        cad, dice = VirtualCad(self.office), storm.dice if storm else None
        self._dispatcher = Dispatcher(
            scenario.territory, scenario.departures, cad, day.mended, dice
        )

    @property
    def has_faults(self) -> bool:
        return self._storm is not None

    def finish(self) -> Outcome:
        self._audit()
        outcome = self.day.outcome()
        outcome.trace_sha256 = self._trace.hexdigest()
        outcome.faults = dict(sorted(self._storm.counts.items())) if self._storm else None
        return outcome

    def step(self) -> None:
        day, world = self.day, self.day.world
        self.office.exchange(day.step(), world.now_ms + world.radio.backbone_ms)
        self.breakdowns.work()
        if self._storm:
            self._storm.work()
        if day.elapsed_s % ROUND_S == 0:
            self._dispatcher.work(day.time_of_day_s(self.office.now_ms))

    def _journal(self, service: Service, entry: Entry) -> None:
        text = to_json([service, *entry])
        self._trace.update(text)
        self._entries += 1
        self._on_entry(service, entry)
        if self._replay:
            fields = dict(zip(("service", *Entry._fields), json.loads(text), strict=True))
            self._replay.take({**fields, "seq": self._entries})
        if entry.kind == "alarm_raised":
            is_excused = self._storm is not None and self._storm.excuses(entry.detail["alarm"])
            is_excused = is_excused or self.breakdowns.excuses(entry.subject)
            self.day.take_alarm(entry.subject, entry.why, self.office.now_ms, is_excused)

    def _audit(self) -> None:
        """What `qmb audit` does: no crash may have parted the journal from the tables."""
        if self._replay is None:
            return
        tables: dict[str, dict[str, replay.Json]] = {name: {} for name in replay.TABLES}
        for service, records in self.office.committed.items():
            for (table, id), record in records.items():
                tables.setdefault(f"{service}.{table}", {})[id] = record.model_dump(mode="json")
        for fault in (*self._replay.faults, *self._replay.differences(tables)):
            self.day.world.checker.report(self.day.world.now_ms, "failed_audit", fault)
