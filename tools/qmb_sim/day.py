"""A scenario under way, live or virtual: it puts trains on the line and keeps the score."""

from dataclasses import dataclass, field

from qmb_safety.checker import Violation
from qmb_sim.radio import Sent
from qmb_sim.scenario import Scenario
from qmb_sim.world import World

STUCK_S = 30 * 60


@dataclass
class Outcome:
    trains: int
    arrived: int
    stuck: list[str]
    violations: list[Violation]
    alarms: list[str]
    rollups: int
    simulated_s: int
    wall_s: float = 0
    extra: dict[str, str] = field(default_factory=dict)


class Day:
    def __init__(self, scenario: Scenario, seed: int, now_ms: int, for_s: int | None) -> None:
        self.scenario = scenario
        self.world = World(scenario.territory, seed, now_ms)
        self.alarms: list[str] = []  # A scenario scripts no failure, so each is a false one.
        self.start_ms = now_ms
        self._start_s = scenario.start_s
        self._for_s = for_s
        self._waiting = list(reversed(scenario.departures))
        self._moved_ms = now_ms

    @property
    def elapsed_s(self) -> int:
        return (self.world.now_ms - self.start_ms) // 1000

    def time_of_day_s(self, now_ms: int) -> float:
        return self._start_s + (now_ms - self.start_ms) / 1000

    @property
    def progress(self) -> float:
        """From 0 to 1. A train on the line counts for half."""
        if self._for_s:
            return self.elapsed_s / self._for_s
        return (len(self.world.arrived) + len(self.world.trains) / 2) / len(
            self.scenario.departures
        )

    @property
    def is_stuck(self) -> bool:
        return self.world.now_ms - self._moved_ms > STUCK_S * 1000

    @property
    def is_over(self) -> bool:
        all_in = not self._waiting and not self.world.trains
        return (
            all_in or self.is_stuck or (self._for_s is not None and self.elapsed_s >= self._for_s)
        )

    def step(self) -> list[Sent]:
        world = self.world
        while self._waiting and self._waiting[-1].at_s <= self.time_of_day_s(world.now_ms):
            departure = self._waiting.pop()
            world.add_train(departure.id, departure.consist, departure.entry)
        heard = world.step()
        if not world.trains or any(train.body.speed_mph for train in world.trains.values()):
            self._moved_ms = world.now_ms
        return heard

    def outcome(self) -> Outcome:
        return Outcome(
            trains=len(self.scenario.departures),
            arrived=len(self.world.arrived),
            stuck=list(self.world.trains) if self.is_stuck else [],
            violations=self.world.checker.violations,
            alarms=list(self.alarms),
            rollups=self.world.rollups,
            simulated_s=self.elapsed_s,
        )
