"""The limits that the wayside's statuses put on a train (O2)."""

from math import inf

from qmb_protocol.readings import Readings
from qmb_protocol.train import Authority
from qmb_protocol.wayside import Wayside
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_sim.train.circuits_ahead import Gone, Pass
from qmb_sim.train.curves import Limit

SIGHT_FT = 30_000  # Further than any train needs to stop; what lies beyond can wait.


class Lookout:
    def __init__(self, territory: Territory, length_ft: int) -> None:
        self._territory = territory
        self._length_ft = length_ft
        self._readings = Readings(territory)
        self._confirmed: dict[str, str] = {}
        self._switches: list[tuple[int, int, str, str]] = []
        self._passes: list[Pass] = []
        self._gone: list[Gone] = []
        self._limits: list[Limit] = []
        self._look_again_ft = -inf

    def hear(self, wayside: Wayside, now_ms: int) -> None:
        for status in wayside.statuses:
            # Behind a leader, a status that says the same again still proves more of the rail.
            if self._readings.take(status, now_ms) or any(each.is_vital for each in self._gone):
                self._look_again_ft = -inf

    def note_leader(self, authority: Authority, to_ft: int, head_ft: float) -> None:
        """A To limit that is not a leader's From still shows that any leader has gone beyond it."""
        told_ms, is_vital = authority.sent_at_ms, authority.leader_vital_rear
        at_ms, last = authority.leader_from_at_ms or told_ms, self._gone[-1] if self._gone else None
        if last and to_ft == last.to_ft:
            if last.is_vital and not is_vital:
                self._gone[-1] = last._replace(is_vital=False)
            return
        if last and at_ms < last.told_ms:  # Another leader's report says nothing of the last one.
            at_ms = told_ms
        kept = (each for each in self._gone if head_ft - self._length_ft < each.to_ft < to_ft)
        self._gone = [*kept, Gone(to_ft, at_ms, told_ms, is_vital)]

    def confirm(self, switch: str, position: str) -> None:
        """The crew has seen how a hand-throw switch lies."""
        self._confirmed[switch] = position
        self._look_again_ft = -inf

    def survey(self, course: Extent, start_ft: int) -> None:
        """Notes the switches and circuits along a new PTCEA."""
        territory, self._look_again_ft = self._territory, -inf
        crossings = list(territory.graph.crossings_along(course))
        passages = [
            each for each in territory.zones.passages(course) if each.zone in territory.switches
        ]
        self._switches = [
            (start_ft + each.enter_ft, start_ft + at_ft, each.zone, crossing.path)
            for each in passages
            for at_ft, crossing in crossings
            if crossing.node == each.zone and each.enter_ft < at_ft < each.leave_ft
        ]
        risks = [
            (start_ft + each.enter_ft, start_ft + each.leave_ft)
            for each in passages
            if (switch := territory.switches[each.zone]).kind == "hand"
            and not (switch.derail or switch.rollout_detector)
        ]
        before, self._passes = self._passes, []
        for enter_ft, leave_ft, circuit in territory.circuits_along(course):
            # A rollup trims a circuit's start off the PTCEA; it is still the same pass through it.
            same = (
                e
                for e in before
                if e.circuit is circuit and e.enter_ft <= start_ft + enter_ft < e.leave_ft
            )
            stretch = extents.cut(course, enter_ft, leave_ft)
            each = next(same, None) or Pass(territory, circuit, start_ft + enter_ft, stretch)
            each.leave_ft = start_ft + leave_ft
            each.rollout_risks = [
                (a, b) for a, b in risks if a < each.leave_ft and each.enter_ft < b
            ]
            self._passes.append(each)

    def limits(self, head_ft: float, now_ms: int) -> list[Limit]:
        """They change only with the statuses, or as the train passes a switch or circuit."""
        if self._readings.gone_stale(now_ms) or head_ft >= self._look_again_ft:
            near = [
                each
                for each in self._passes
                if each.enter_ft < head_ft + SIGHT_FT and head_ft - self._length_ft < each.leave_ft
            ]
            self._limits = [
                *self._stops(head_ft, now_ms),
                *self._slow_stretches(near, head_ft, now_ms),
            ]
            marks = [head_ft + SIGHT_FT / 10, *(points_ft for _, points_ft, _, _ in self._switches)]
            marks += [
                at for each in near for at in (*each.marks_ft, each.leave_ft + self._length_ft)
            ]
            self._look_again_ft = min(at for at in marks if at >= head_ft)
        return self._limits

    def circuit_ends_ft(self) -> list[int]:
        return [each.leave_ft for each in self._passes]

    def forget_circuits(self) -> None:
        self._passes = []
        self.forget_leader()

    def forget_leader(self) -> None:
        self._gone = []

    def _stops(self, head_ft: float, now_ms: int) -> list[Limit]:
        return [
            Limit(enter_ft, inf, 0, "switch")
            for enter_ft, points_ft, switch, position in self._switches
            if head_ft <= points_ft < head_ft + SIGHT_FT
            and not self._lies(switch, position, now_ms)
        ]

    def _slow_stretches(self, passes: list[Pass], head_ft: float, now_ms: int) -> list[Limit]:
        return [
            Limit(start_ft, end_ft, self._territory.settings.restricted_speed_mph, "circuit")
            for each in passes
            for start_ft, end_ft in each.restricted(self._readings, self._gone, head_ft, now_ms)
        ]

    def _lies(self, switch: str, position: str, now_ms: int) -> bool:
        """The office grants a switch with no WIU only on a crew's word, or with a stop on it."""
        if report := self._readings.switch(switch, now_ms):
            if report.position != position:
                self._confirmed.pop(switch, None)
            return report.position == position
        unmonitored = self._territory.switches[switch].wiu is None
        return unmonitored or self._confirmed.get(switch) == position
