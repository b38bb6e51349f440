"""Where trains can be, and where they must be, as far as the office knows (N5 to N7)."""

from collections import defaultdict
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from qmb_protocol.office import Holding, Holdings
from qmb_rail import extents
from qmb_rail.braking import FPS_PER_MPH
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, OnTrack

OVERSPEED = 1.1  # No train is taken to beat the territory's highest speed by more than this.
SLACK_FT = 100  # For errors in a train's place and length.


@dataclass
class Visit:
    """One PTCEA's stretch of one circuit, measured along the train's run."""

    holding: Holding
    enter_ft: int
    leave_ft: int
    entered_by_ms: float = inf  # It is known to have got there by then.
    confined_since_ms: float = inf  # Since then, its limits have left it no way to be off it.
    has_passed: bool = False


class Crossed(NamedTuple):
    """Between two reports, a train was on a circuit for at least so long."""

    circuit: str
    train: str
    after_ms: int
    for_ms: float


class Traffic:
    def __init__(self, territory: Territory) -> None:
        self.heard_ms: int | None = None  # When the authority service last listed every train.
        self.visits: dict[str, dict[tuple[str, int], Visit]] = defaultdict(dict)
        self.left_ms: dict[str, int] = {}  # When a PTCEA last gave each circuit back.
        self.crossed: list[Crossed] = []  # For the reader to empty.
        self.claimed: set[str] = set()  # Circuits under claims and obstructions.
        self._territory = territory
        self._holdings: dict[str, Holding] = {}
        self._circuits_of: dict[str, list[str]] = {}
        self._entered: dict[str, list[str]] = {}
        self._obstructed: Extent = ()
        tracks = territory.layout.tracks
        fastest_mph = max(
            max(each.speed_mph, *each.class_speeds_mph.values(), 0) for each in tracks
        )
        self._ft_per_ms = fastest_mph * OVERSPEED * FPS_PER_MPH / 1000
        self._skew_ms = territory.settings.message_ahead_s * 1000

    @property
    def entered(self) -> list[str]:
        """The circuits that trains are known to have reached, and not yet given back."""
        return [id for ids in self._entered.values() for id in ids]

    def take(self, message: Holdings, now_ms: int) -> list[str]:
        """Returns the circuits on which a train has just been registered."""
        registered, changed = [], message.obstructed != self._obstructed
        self._obstructed = message.obstructed
        for holding in message.holdings:
            before = self._holdings.get(holding.train)
            if before is None or holding.serial > before.serial:
                changed |= bool(holding.claim or (before and before.claim))
                if before and before.stage == "registering" and holding.stage == "active":
                    was_unknown = holding.length_ft and not before.was_known
                    registered += self._ids(holding.extent) if was_unknown else []
                self._follow(holding, now_ms)
        if message.complete:
            self.heard_ms = message.sent_at_ms
            listed = {holding.train for holding in message.holdings}
            for gone in [each for each in self._holdings.values() if each.train not in listed]:
                self._follow(gone.but(extent=()), now_ms)
                del (
                    self._holdings[gone.train],
                    self._circuits_of[gone.train],
                    self._entered[gone.train],
                )
        if changed:
            claims = (
                span for each in self._holdings.values() if each.claim for span in each.claim.extent
            )
            self.claimed = set(self._ids((*claims, *self._obstructed)))
        return registered

    def note_entry(self, circuit: str, visit: Visit, at_ms: int) -> None:
        if visit.entered_by_ms == inf:
            visit.entered_by_ms = at_ms
            self._entered[visit.holding.train].append(circuit)

    def could_be_on(self, visit: Visit, at_ms: int) -> bool:
        return not visit.has_passed and self._furthest_ft(visit.holding, at_ms) > visit.enter_ft

    def could_have_left(self, visit: Visit, at_ms: int) -> bool:
        holding = visit.holding
        if not _passes_once(holding):
            return False
        return self._furthest_ft(holding, at_ms) - holding.length_ft > visit.leave_ft - SLACK_FT

    def surely_on(self, visit: Visit) -> list[tuple[float, float]]:
        """Stretches of time through which the train was certainly on the circuit."""
        times = [(visit.confined_since_ms, inf)]
        report, length_ft = visit.holding.report, self._least_ft(visit.holding)
        if report and report.is_exact and length_ft:
            to_go_ft = visit.leave_ft - (report.head_ft - length_ft) - SLACK_FT
            if report.head_ft > visit.enter_ft + SLACK_FT and to_go_ft > 0:
                times.append((report.at_ms, report.at_ms + to_go_ft / self._ft_per_ms))
        return times

    def rear_leaving(self, circuit: Circuit, wiu: str, at_ms: int) -> OnTrack | None:
        """Where the rear was, by dead reckoning, of the last train to enter at that WIU's end."""
        inward = circuit.spans if wiu == circuit.wius[0] else extents.reverse(circuit.spans)
        found = []
        for visit in self.visits[circuit.id].values():
            holding, report = visit.holding, visit.holding.report
            if report and report.is_exact and extents.aligned(inward, holding.extent) == inward:
                run_ft = report.speed_mph * FPS_PER_MPH * (at_ms - report.at_ms) / 1000
                rear_ft = round(report.head_ft + run_ft) - holding.length_ft
                if visit.enter_ft < rear_ft < visit.leave_ft:
                    found.append(
                        extents.front(
                            extents.cut(holding.extent, 0, max(rear_ft - holding.from_ft, 1))
                        )
                    )
        return min(found, key=lambda place: extents.distances_to(inward, place), default=None)

    def _least_ft(self, holding: Holding) -> float:
        """With its slack bunched, a train is shorter than its consist says (A5)."""
        return holding.length_ft * (1 - self._territory.settings.vital_rear_slack_pct / 100)

    def _furthest_ft(self, holding: Holding, at_ms: int) -> float:
        limit_ft = inf if holding.exits_at else holding.to_ft
        if (report := holding.report) is None:
            return limit_ft
        run_ft = self._ft_per_ms * (max(at_ms - report.at_ms, 0) + self._skew_ms)
        return min(report.head_ft + run_ft + SLACK_FT, limit_ft)

    def _follow(self, holding: Holding, now_ms: int) -> None:
        train, before = holding.train, self._holdings.get(holding.train)
        old: dict[str, list[Visit]] = defaultdict(list)
        for id in self._circuits_of.get(train, ()):
            for key in [key for key in self.visits[id] if key[0] == train]:
                old[id].append(self.visits[id].pop(key))
        if before and before.run == holding.run:
            self.crossed += (self._crossing(id, visit, holding) for id in old for visit in old[id])
        along = self._territory.circuits_along(holding.extent)
        self._entered[train] = []
        same_run = before is not None and before.run == holding.run
        for enter_ft, leave_ft, circuit in along:
            visit = Visit(holding, holding.from_ft + enter_ft, holding.from_ft + leave_ft)
            for earlier in old.get(circuit.id, ()) if same_run else ():
                if earlier.enter_ft < visit.leave_ft and visit.enter_ft < earlier.leave_ft:
                    old[circuit.id].remove(earlier)
                    _carry_over(earlier, visit)
                    break
            _note_what_is_known(visit, self._least_ft(holding), now_ms)
            self.visits[circuit.id][train, visit.enter_ft] = visit
            self._entered[train] += [circuit.id] if visit.entered_by_ms < inf else []
        self.left_ms |= {
            id: now_ms for id, visits in old.items() if any(not each.has_passed for each in visits)
        }
        self._holdings[train] = holding
        self._circuits_of[train] = [circuit.id for _, _, circuit in along]

    def _crossing(self, circuit: str, visit: Visit, now: Holding) -> Crossed:
        first, last = visit.holding.report, now.report
        if not (first and last and first.is_exact and last.is_exact and now.length_ft):
            return Crossed(circuit, now.train, 0, 0)
        run_ft = min(last.head_ft, visit.leave_ft + self._least_ft(now)) - max(
            first.head_ft, visit.enter_ft
        )
        for_ms = min(run_ft / self._ft_per_ms, last.at_ms - first.at_ms)
        return Crossed(circuit, now.train, first.at_ms, for_ms)

    def _ids(self, spans: Extent) -> list[str]:
        return [circuit.id for _, _, circuit in self._territory.circuits_along(spans)]


def _passes_once(holding: Holding) -> bool:
    """A train that has pulled apart may have cars still to come."""
    return holding.length_ft > 0 and not holding.moves_both_ways


def _carry_over(earlier: Visit, visit: Visit) -> None:
    """A rollup trims a circuit's start off the PTCEA, but the train still came in there."""
    visit.enter_ft = min(visit.enter_ft, earlier.enter_ft)
    visit.confined_since_ms = earlier.confined_since_ms
    if _passes_once(visit.holding) and _passes_once(earlier.holding):
        visit.entered_by_ms, visit.has_passed = earlier.entered_by_ms, earlier.has_passed


def _note_what_is_known(visit: Visit, least_ft: float, now_ms: int) -> None:
    holding, report = visit.holding, visit.holding.report
    is_inside = holding.length_ft and (holding.from_ft or not holding.enters_at)
    head_is_in = is_inside and holding.from_ft + least_ft > visit.enter_ft + SLACK_FT
    rear_stays = not holding.exits_at and holding.to_ft - least_ft < visit.leave_ft - SLACK_FT
    confined = head_is_in and rear_stays
    visit.confined_since_ms = min(visit.confined_since_ms, now_ms) if confined else inf
    if head_is_in:
        visit.entered_by_ms = min(visit.entered_by_ms, now_ms)
    if report and report.is_exact and report.head_ft > visit.enter_ft + SLACK_FT:
        visit.entered_by_ms = min(visit.entered_by_ms, report.at_ms)
