"""How fast a train may pass through one circuit, by what it has heard of it (O2, N8 to N10)."""

from itertools import takewhile
from math import inf
from typing import NamedTuple

from qmb_protocol.readings import VIRTUAL_BLOCKS, CircuitState, Readings, join_ends
from qmb_rail import extents
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory
from qmb_rail.values import Extent

Stretch = tuple[float, float]


class Gone(NamedTuple):
    """By this time, the train ahead had given back all the track up to here."""

    to_ft: int
    at_ms: int
    told_ms: int  # When the office said so. Any train that was in between had also gone by then.
    is_vital: bool | None  # None if this is no leader's From limit.


class Pass:
    """Once the train is in a circuit, it shows occupied. What counts is how it showed before."""

    def __init__(
        self, territory: Territory, circuit: Circuit, enter_ft: int, course: Extent
    ) -> None:
        self.circuit = circuit
        self.enter_ft = enter_ft
        self.leave_ft = enter_ft
        self.rollout_risks: list[Stretch] = []
        self._territory = territory
        self._pickup_ms = territory.settings.circuit_pickup_s * 1000
        self._forward = extents.aligned(circuit.spans, course) == circuit.spans
        self._length_ft = extents.length_ft(circuit.spans)
        whole = circuit.spans if self._forward else extents.reverse(circuit.spans)
        # A train that starts inside the circuit has not come in at its end.
        skipped = extents.overlaps(whole, course)[0][0] if circuit.kind != "conventional" else 0
        self._start_ft = enter_ft - skipped
        self._found_clear = [False] * (VIRTUAL_BLOCKS if circuit.kind == "vbtc" else 1)
        self._found_broken = False
        self._cleared_behind_leader = False
        self._sound_to_ft: float | None = None  # N8: how far it may keep its speed behind a leader.

    @property
    def marks_ft(self) -> list[float]:
        """Where passing changes what applies."""
        edges = [edge for stretch in self._blocks() for edge in stretch]
        return [*edges, self._sound_to_ft or self.enter_ft]

    def restricted(
        self, readings: Readings, gone: list[Gone], head_ft: float, now_ms: int
    ) -> list[Stretch]:
        ends = readings.ends(self.circuit, now_ms)
        state = join_ends(ends)
        # The train may come to stand over a break and hide it.
        self._found_broken = state == "broken_rail" or (self._found_broken and state != "clear")
        blocks = self._blocks()
        shown = self._signals(readings, now_ms) or [state == "clear"] * len(blocks)
        for index, (start_ft, _) in enumerate(blocks):
            if shown[index] or head_ft <= start_ft:
                self._found_clear[index] = shown[index]
        sound = state in ("clear", "occupied") and not self._found_broken
        if head_ft <= self.enter_ft:
            self._sound_to_ft = self._on_approach(readings, gone, ends) if sound else None
        elif sound and self._sound_to_ft is not None and head_ft < self._sound_to_ft:
            self._lift_if_proved(readings, gone)
        if not sound:
            return [(self.enter_ft, self.leave_ft)]
        if self._sound_to_ft is not None and not all(self._found_clear):
            beyond = (
                [(self._sound_to_ft, self.leave_ft)] if self._sound_to_ft < self.leave_ft else []
            )
            return beyond + self.rollout_risks
        return [block for block, clear in zip(blocks, self._found_clear, strict=True) if not clear]

    def _blocks(self) -> list[Stretch]:
        if self.circuit.kind != "vbtc":
            return [(self.enter_ft, self.leave_ft)]
        each_ft = self._length_ft / VIRTUAL_BLOCKS
        return [
            (self._start_ft + n * each_ft, self._start_ft + (n + 1) * each_ft)
            for n in range(VIRTUAL_BLOCKS)
        ]

    def _signals(self, readings: Readings, now_ms: int) -> list[bool] | None:
        """Each end answers for the two virtual blocks nearest to it."""
        reports = readings.in_virtual_blocks(self.circuit, now_ms)
        if reports is None:
            return None
        near, far = ([*(each.signals or each.blocks or ()), False][:2] for each in reports)
        shown = [bool(each) for each in (*near, *reversed(far))]
        return shown if self._forward else shown[::-1]

    def _on_approach(
        self, readings: Readings, gone: list[Gone], ends: list[CircuitState]
    ) -> float | None:
        """Current at the entry end proves the rail up to where the leader was by then, at least."""
        method, end_ft = self._territory.layout.method, self._start_ft + self._length_ft
        within = [each for each in gone if each.to_ft > self.enter_ft]
        entry_end = 0 if self._forward else -1
        sent_ms = readings.newest[self.circuit.wius[entry_end]].sent_at_ms
        if join_ends(ends) == "clear":
            self._cleared_behind_leader |= bool(within) and sent_ms > within[0].at_ms
            return None
        has_left = any(
            each.to_ft >= end_ft and sent_ms > each.at_ms + self._pickup_ms for each in within
        )
        leaders = [each for each in within if each.to_ft < end_ft] or gone[-2:-1] or within
        is_leader = (
            within and leaders[-1].is_vital and not (has_left or self._cleared_behind_leader)
        )
        if is_leader and method == "full_moving_block":
            return inf
        if not (is_leader and method == "advanced_qmb" and self.circuit.kind == "ngtc"):
            return None
        if ends[entry_end] != "occupied":
            return None
        proved_ft = max(
            (e.to_ft for e in within if e.is_vital and e.at_ms < sent_ms), default=self.enter_ft
        )
        return min(proved_ft, end_ft)

    def _lift_if_proved(self, readings: Readings, gone: list[Gone]) -> None:
        """With the leader gone, current at the far end proves the rest of the rail."""
        sent_ms = readings.newest[self.circuit.wius[-1 if self._forward else 0]].sent_at_ms
        end_ft = self._start_ft + self._length_ft
        # Cars left behind an estimated rear would draw that current too.
        beyond_entry = (each for each in gone if each.to_ft > self.enter_ft)
        whole = takewhile(lambda each: each.is_vital is not False, beyond_entry)
        if any(each.to_ft >= end_ft and sent_ms > each.told_ms + self._pickup_ms for each in whole):
            self._sound_to_ft = inf
