"""The limits that the wayside's statuses put on a train (O2)."""

from math import inf

from qmb_protocol.readings import Readings, join_ends
from qmb_protocol.wayside import Wayside
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_sim.train.curves import Limit

SIGHT_FT = 30_000  # Further than any train needs to stop; what lies beyond can wait.


class Lookout:
    def __init__(self, territory: Territory, length_ft: int) -> None:
        self._confirmed: dict[str, str] = {}
        self._limits: list[Limit] = []
        self._look_again_ft = -inf
        self._territory = territory
        self._length_ft = length_ft
        self._readings = Readings(territory)
        self._switches: list[tuple[int, int, str, str]] = []
        self._circuits: list[tuple[int, int, Circuit]] = []
        # Once the train is in a circuit, it shows occupied. What counts is how it showed before.
        self._found_clear: set[tuple[str, int]] = set()
        self._found_broken: set[tuple[str, int]] = set()

    def hear(self, wayside: Wayside, now_ms: int) -> None:
        for status in wayside.statuses:
            if self._readings.take(status, now_ms):
                self._look_again_ft = -inf

    def confirm(self, switch: str, position: str) -> None:
        """The crew has seen how a hand-throw switch lies."""
        self._confirmed[switch] = position
        self._look_again_ft = -inf

    def survey(self, extent: Extent, start_ft: int) -> None:
        """Notes the switches and circuits along a new PTCEA."""
        territory, self._look_again_ft = self._territory, -inf
        crossings = list(territory.graph.crossings_along(extent))
        self._switches = [
            (start_ft + each.enter_ft, start_ft + at_ft, each.zone, crossing.path)
            for each in territory.zones.passages(extent)
            for at_ft, crossing in crossings
            if crossing.node == each.zone in territory.switches
            and each.enter_ft < at_ft < each.leave_ft
        ]
        entered = {(circuit.id, leave): enter for enter, leave, circuit in self._circuits}
        self._circuits = []
        for enter_ft, leave_ft, circuit in territory.circuits_along(extent):
            enter_ft, leave_ft = start_ft + enter_ft, start_ft + leave_ft
            # A rollup trims a circuit's start off the PTCEA; it is still the same pass through it.
            before = (
                at for (id, end), at in entered.items() if id == circuit.id and at <= enter_ft < end
            )
            self._circuits.append((next(before, enter_ft), leave_ft, circuit))
        passes = {(circuit.id, enter_ft) for enter_ft, _, circuit in self._circuits}
        self._found_clear &= passes
        self._found_broken &= passes

    def limits(self, head_ft: float, now_ms: int) -> list[Limit]:
        """They change only with the statuses, or as the train passes a switch or circuit."""
        if self._readings.gone_stale(now_ms) or head_ft >= self._look_again_ft:
            self._limits = self._look(head_ft, now_ms)
            marks = [points_ft for _, points_ft, _, _ in self._switches]
            marks += [
                at for enter, leave, _ in self._circuits for at in (enter, leave + self._length_ft)
            ]
            self._look_again_ft = min(
                [head_ft + SIGHT_FT / 10, *(at for at in marks if at >= head_ft)]
            )
        return self._limits

    def _look(self, head_ft: float, now_ms: int) -> list[Limit]:
        limits = [
            Limit(enter_ft, inf, 0)
            for enter_ft, points_ft, switch, position in self._switches
            if head_ft <= points_ft < head_ft + SIGHT_FT
            and not self._lies(switch, position, now_ms)
        ]
        restricted_mph = self._territory.settings.restricted_speed_mph
        limits += [
            Limit(enter_ft, leave_ft, restricted_mph)
            for enter_ft, leave_ft, circuit in self._circuits
            if enter_ft < head_ft + SIGHT_FT
            and head_ft - self._length_ft < leave_ft
            and self._restricts(circuit, enter_ft, head_ft > enter_ft, now_ms)
        ]
        return limits

    def circuit_ends_ft(self) -> list[int]:
        return [leave_ft for _, leave_ft, _ in self._circuits]

    def forget_circuits(self) -> None:
        self._circuits = []
        self._found_clear.clear()

    def _lies(self, switch: str, position: str, now_ms: int) -> bool:
        """The office grants a switch with no WIU only on a crew's word, or with a stop on it."""
        if report := self._readings.switch(switch, now_ms):
            if report.position != position:
                self._confirmed.pop(switch, None)
            return report.position == position
        return (
            self._territory.switches[switch].wiu is None or self._confirmed.get(switch) == position
        )

    def _restricts(self, circuit: Circuit, enter_ft: int, entered: bool, now_ms: int) -> bool:
        state = join_ends(self._readings.ends(circuit, now_ms))
        key = (circuit.id, enter_ft)
        if state == "clear":
            self._found_clear.add(key)
            self._found_broken.discard(key)
        elif not entered:
            self._found_clear.discard(key)
        if state == "broken_rail":  # The train may come to stand over the break and hide it.
            self._found_broken.add(key)
        sound = state in ("clear", "occupied") and key not in self._found_broken
        return not (sound and key in self._found_clear)
