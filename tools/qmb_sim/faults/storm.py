"""The faulty part of a run, and the calm after it in which every train must still arrive."""

from collections import Counter
from collections.abc import Callable
from random import Random

from qmb_protocol.topics import Service
from qmb_runtime.ledger import Entry
from qmb_sim.day import AFTERMATH_S, Day
from qmb_sim.faults.gremlin import Gremlin
from qmb_sim.faults.links import Links
from qmb_sim.faults.meddler import Meddler
from qmb_sim.faults.office import FaultyOffice

LEAST_S = 3600
TIDY_S = 30
# No fault that is drawn here breaks a rail, parts a train or takes one past its limits.
NEVER_EXCUSED = {"broken_rail", "pull_apart", "overrun", "rollup_refused"}


class Storm:
    """It lasts an hour, or until the last train's departure if that is later."""

    def __init__(self, day: Day, seed: int, on_entry: Callable[[Service, Entry], None]) -> None:
        self.counts: Counter[str] = Counter()
        self.dice = dice = Random(f"faults {seed}")
        territory, links = day.scenario.territory, Links(dice, self.counts)
        self.office = FaultyOffice(territory, day.world.now_ms, day.hear, on_entry, links)
        self._day = day
        self._gremlin = Gremlin(day.world, self.office, links, dice, self.counts)
        self._meddler = Meddler(territory, self.office, dice, self.counts)
        self._ends_s = max(
            [LEAST_S, *(e.at_s - day.scenario.start_s for e in day.scenario.departures)]
        )

    def excuses(self, alarm: str) -> bool:
        return self._day.elapsed_s <= self._ends_s + AFTERMATH_S and alarm not in NEVER_EXCUSED

    def work(self) -> None:
        """Once a second."""
        elapsed_s = self._day.elapsed_s
        if elapsed_s < self._ends_s:
            self._gremlin.work()
            self._meddler.work()
            self._day.excuse_standing()
        elif elapsed_s == self._ends_s:
            self._gremlin.leave()
        elif elapsed_s % TIDY_S == 0 and elapsed_s <= self._ends_s + AFTERMATH_S:
            self._meddler.tidy_up()
