"""A scenario under way, live or virtual: it starts trains and hazards, and keeps the score."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any

from qmb_protocol.base import Message
from qmb_protocol.topics import Topic
from qmb_protocol.train import Authority
from qmb_rail.values import OnTrack
from qmb_safety.checker import Violation
from qmb_sim import mishaps
from qmb_sim.mishaps import Mishap
from qmb_sim.radio import Sent
from qmb_sim.scenario import Scenario
from qmb_sim.script import Scripted
from qmb_sim.world import World

STUCK_S = 30 * 60
AFTERMATH_S = 300  # An alarm may follow its cause's end by this much.


@dataclass
class Outcome:
    trains: int
    arrived: int
    stuck: list[str]
    violations: list[Violation]
    alarms: list[str]  # The false ones.
    hazards: list[dict[str, Any]]
    rollups: int
    simulated_s: int
    wall_s: float = 0
    trace_sha256: str | None = None
    faults: dict[str, int] | None = None  # How many of each kind were injected.

    @property
    def has_failed(self) -> bool:
        return bool(self.violations or self.stuck)


def combined(outcomes: Sequence[Outcome], wall_s: float) -> Outcome:
    faults = sum((Counter(each.faults) for each in outcomes), Counter[str]())
    traces = "".join(each.trace_sha256 or "" for each in outcomes)
    return Outcome(
        trains=sum(each.trains for each in outcomes),
        arrived=sum(each.arrived for each in outcomes),
        stuck=[train for each in outcomes for train in each.stuck],
        violations=[violation for each in outcomes for violation in each.violations],
        alarms=[alarm for each in outcomes for alarm in each.alarms],
        hazards=[hazard for each in outcomes for hazard in each.hazards],
        rollups=sum(each.rollups for each in outcomes),
        simulated_s=sum(each.simulated_s for each in outcomes),
        wall_s=wall_s,
        trace_sha256=hashlib.sha256(traces.encode()).hexdigest()
        if outcomes[1:] and traces
        else traces or None,
        faults=None if outcomes[0].faults is None else dict(sorted(faults.items())),
    )


class Day:
    def __init__(self, scenario: Scenario, seed: int, now_ms: int, for_s: int | None) -> None:
        self.scenario = scenario
        self.world = World(scenario.territory, seed, now_ms)
        self.start_ms = now_ms
        self.is_dispatched = True  # False while a person sets the routes.
        self.mishaps: list[Mishap] = []
        self.mended: SimpleQueue[str] = SimpleQueue()  # What the dispatcher is told is fixed.
        self._false_alarms: list[str] = []
        self._start_s = scenario.start_s
        self._for_s = for_s
        self._waiting = list(reversed(scenario.departures))
        self._scripted = list(scenario.hazards)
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
        done = len(self.world.arrived) + len(self.world.trains) / 2
        return done / max(len(self.scenario.departures), 1)

    @property
    def is_stuck(self) -> bool:
        return self.world.now_ms - self._moved_ms > STUCK_S * 1000

    @property
    def is_alive(self) -> bool:
        """Whether a train has just moved, or had a reason not to."""
        return self._moved_ms == self.world.now_ms

    @property
    def is_over(self) -> bool:
        all_in = not self._waiting and not self.world.trains
        out_of_time = self._for_s is not None and self.elapsed_s >= self._for_s
        return all_in or self.is_stuck or out_of_time

    def excuse_standing(self) -> None:
        """No train is stuck while something is being done to hold it up."""
        self._moved_ms = self.world.now_ms

    def break_rail(self, place: OnTrack, for_s: int) -> None:
        self.befall(Scripted.model_construct(kind="broken_rail", at_s=0, for_s=for_s, place=place))

    def befall(self, script: Scripted) -> None:
        self._scripted.append(script)

    def step(self) -> list[Sent]:
        world, now_s = self.world, self.time_of_day_s(self.world.now_ms)
        while self._waiting and self._waiting[-1].at_s <= now_s:
            departure = self._waiting.pop()
            world.add_train(departure.id, departure.consist, departure.entry)
        self._run_script(now_s)
        heard = world.step()
        awaits_repair = any(each.ended_ms is None and each.script.for_s for each in self.mishaps)
        # One that has left runs on for ever, but has not arrived until the office has said so.
        bodies = (each.body for each in world.trains.values())
        is_moving = any(body.speed_mph and not body.has_left for body in bodies)
        if awaits_repair or is_moving or not (world.trains and self.is_dispatched):
            self.excuse_standing()
        return heard

    def hear(self, topic: Topic, message: Message, now_ms: int) -> None:
        """The office has sent a message."""
        self.world.hear(topic, message, now_ms)
        if self.mishaps and isinstance(message, Authority):
            for restriction in message.restrictions:
                for mishap in self._causes_of(restriction.id, now_ms):
                    mishap.restricted_ms = mishap.restricted_ms or message.sent_at_ms

    def take_alarm(self, subject: str, why: str, at_ms: int, is_excused: bool = False) -> None:
        causes = self._causes_of(subject, at_ms)
        for mishap in causes:
            mishap.alarm_ms = mishap.alarm_ms or at_ms
        if not (causes or is_excused):
            self._false_alarms.append(why)

    def outcome(self) -> Outcome:
        return Outcome(
            trains=len(self.scenario.departures),
            arrived=len(self.world.arrived),
            stuck=list(self.world.trains) if self.is_stuck else [],
            violations=self.world.checker.violations,
            alarms=list(self._false_alarms),
            hazards=[_summary(each) for each in self.mishaps],
            rollups=self.world.rollups,
            simulated_s=self.elapsed_s,
        )

    def _run_script(self, now_s: float) -> None:
        for script in [each for each in self._scripted if each.at_s <= now_s]:
            if mishap := mishaps.begin(self.world, script):
                self._scripted.remove(script)
                self.mishaps.append(mishap)
        for mishap in self.mishaps:
            if mishap.ended_ms is None and self.world.now_ms >= mishap.ends_ms:
                mishap.mend()
                mishap.ended_ms = self.world.now_ms
                for subject in sorted(mishap.subjects):
                    self.mended.put(subject)

    def _causes_of(self, subject: str | None, at_ms: int) -> list[Mishap]:
        return [
            each
            for each in self.mishaps
            if subject in each.subjects
            and each.began_ms <= at_ms <= each.ends_ms + AFTERMATH_S * 1000
        ]


def _summary(mishap: Mishap) -> dict[str, Any]:
    def after_s(at_ms: int | None) -> float | None:
        return None if at_ms is None else (at_ms - mishap.began_ms) / 1000

    return {
        "kind": mishap.script.kind,
        "where": mishap.where,
        "alarm_after_s": after_s(mishap.alarm_ms),
        "restriction_after_s": after_s(mishap.restricted_ms),
    }
