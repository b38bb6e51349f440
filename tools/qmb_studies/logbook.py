"""Everything that one run leaves behind: trips, their delays, events and message counts."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from qmb_protocol import calls
from qmb_protocol.answers import Page
from qmb_protocol.topics import Service
from qmb_rail import extents
from qmb_rail.values import Extent, OnTrack
from qmb_runtime.ledger import Entry
from qmb_sim.day import Day, Outcome
from qmb_sim.failures import Failure
from qmb_sim.scenario import Departure, Scenario
from qmb_sim.train.free_run import FreeRun
from qmb_sim.train.train import Train
from qmb_sim.virtual import VirtualRun, run_together

SAMPLE_S = 15
AT_SPEED = 0.01  # Of each second, the most that a train which has recovered loses.
LATE_START, LONGER_ROUTE = "late_departure", "longer_route"
# By what holds the train's To limit. Any other kind is a cause under its own name.
HOLDS = {"train": "train_ahead", "route_end": "no_route", "deadlock": "no_route"}


class Movement(NamedTuple):
    at_s: int  # Since the first midnight.
    head: OnTrack
    gone_ft: int
    speed_mph: float
    slowed_by: str


class Event(NamedTuple):
    at_s: float
    source: str
    kind: str
    subject: str
    why: str


@dataclass
class Trip:
    departure: Departure
    trip_s: int | None  # From the timetable's departure. None if it has not left the territory.
    free_s: int
    causes_s: dict[str, float]
    movements: list[Movement]

    @property
    def delay_s(self) -> float:
        return sum(self.causes_s.values())


@dataclass
class Logbook:
    outcome: Outcome
    trips: list[Trip]
    events: list[Event]
    messages: dict[str, int]  # By type.
    failures: list[Failure]  # Those that came about.

    @property
    def delay_s(self) -> float:
        return sum(trip.delay_s for trip in self.trips)


@dataclass
class Tape:
    """A train's head, speed and hindrance, for each second since it departed."""

    train: Train
    start_s: int
    seconds: list[tuple[float, float, str]] = field(default_factory=list)
    is_whole: bool = False


class Recorder:
    def __init__(self, scenario: Scenario, seed: int, for_s: int | None) -> None:
        self._scenario = scenario
        self._run = VirtualRun(scenario, seed, for_s, on_entry=self._note)
        self._tapes: dict[str, Tape] = {}
        self._holds: dict[str, str] = {}
        self._events: list[Event] = []

    def run(self) -> Logbook:
        outcome = run_together([self._run], {}, self._watch)
        began = self._run.breakdowns.began
        for at_s, each in began:
            subject = each.train or each.wiu or str(each.place or "office")
            self._events.append(
                Event(at_s, "failure", each.kind, subject, f"For {each.lasts_s} s.")
            )
        trips = [self._trip(each) for each in self._scenario.departures if each.id in self._tapes]
        events = sorted(self._events, key=lambda each: each.at_s)
        messages = dict(self._run.day.world.messages.most_common())
        return Logbook(outcome, trips, events, messages, [failure for _, failure in began])

    def _note(self, service: Service, entry: Entry) -> None:
        at_s = self._run.day.time_of_day_s(entry.at_ms)
        self._events.append(Event(at_s, service, entry.kind, entry.subject, entry.why))

    def _watch(self, day: Day) -> None:
        now_s, trains = round(day.time_of_day_s(day.world.now_ms)), day.world.trains
        if now_s % SAMPLE_S == 0 and any(each.slowed_by == "to_limit" for each in trains.values()):
            page = self._run.office.answer_now(calls.ListAuthorities())
            views = page.items if isinstance(page, Page) else ()
            self._holds = {view.train: view.held_by.kind for view in views}
        for id, train in trains.items():
            tape = self._tapes.get(id) or self._tapes.setdefault(id, Tape(train, now_s - 1))
            if not tape.is_whole:
                tape.seconds.append((train.body.head_ft, train.body.speed_mph, self._cause(train)))
                tape.is_whole = train.body.has_left

    def _cause(self, train: Train) -> str:
        if not self._run.office.hosts:
            return "office"
        if train.slowed_by != "to_limit":
            return train.slowed_by
        hold = self._holds.get(train.id, "route_end")
        return HOLDS.get(hold, "no_route" if hold == "boundary" else hold)

    def _trip(self, departure: Departure) -> Trip:
        """Each second loses what a free run would have made of it. A train that is getting back
        up to speed still loses time to whatever slowed it for longest."""
        territory, tape = self._scenario.territory, self._tapes[departure.id]
        path = tuple(tape.train.body.trail)
        free = FreeRun(territory, departure.consist, path)
        causes_s: dict[str, float] = defaultdict(float)
        causes_s[LATE_START] = tape.start_s - departure.due_s
        cause, free_s, lately_s = "no_route", 0.0, Counter[str]()
        for head_ft, _, slowed_by in tape.seconds:
            before_s, free_s = free_s, free.time_s(head_ft)
            lost_s = 1 - (free_s - before_s)
            if slowed_by:
                lately_s[slowed_by] += 1
                ((cause, _),) = lately_s.most_common(1)
            elif lost_s < AT_SPEED:
                lately_s.clear()
            causes_s[slowed_by or cause] += lost_s
        best_s = FreeRun(territory, departure.consist, self._scenario.best_path(departure)).trip_s
        best_s = min(best_s, free.trip_s) if tape.is_whole else best_s
        if tape.is_whole:
            causes_s[LONGER_ROUTE] = free_s - best_s
        trip_s = tape.start_s + len(tape.seconds) - departure.due_s if tape.is_whole else None
        ranked = {cause: s for cause, s in sorted(causes_s.items(), key=lambda e: -e[1]) if s}
        return Trip(departure, trip_s, best_s, ranked, _movements(tape, path))


def _movements(tape: Tape, path: Extent) -> list[Movement]:
    found, end_ft = [], extents.length_ft(path)
    for second, (head_ft, mph, cause) in enumerate(tape.seconds, start=1):
        gone_ft = min(round(head_ft), end_ft)
        is_last = second == len(tape.seconds) or (tape.is_whole and gone_ft == end_ft)
        if second % SAMPLE_S == 1 or is_last:
            head = extents.front(extents.cut(path, 0, gone_ft)) if gone_ft else extents.rear(path)
            found.append(Movement(tape.start_s + second, head, gone_ft, round(mph, 1), cause))
        if is_last:
            break
    return found
