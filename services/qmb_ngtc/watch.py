"""One circuit's state over time (N2)."""

from qmb_protocol.readings import CircuitState, Readings, join_ends
from qmb_rail.layout import Circuit
from qmb_rail.settings import Settings


class Watch:
    def __init__(self, circuit: Circuit, readings: Readings, settings: Settings) -> None:
        self.circuit = circuit
        self.state: CircuitState = "unknown"
        self.is_newly_clear = False  # Its WIUs have not yet seen it clear for long enough (X3).
        self._readings = readings
        self._settings = settings
        self._cleared_ms = self._clear_until_ms = 0
        self._ends: list[CircuitState] = []
        self._clear_since_ms: int | None = None
        self._disagreeing_since_ms: int | None = None

    @property
    def is_unsettled(self) -> bool:
        """Whether it could change with no change in what its WIUs say."""
        return self.is_newly_clear or self._disagreeing_since_ms is not None

    @property
    def last_clear(self) -> tuple[int, int]:
        """The newest stretch of time through which both ends said clear, by their own clocks."""
        if self.state == "clear":
            self._clear_until_ms = min(
                self._readings.newest[wiu].sent_at_ms for wiu in self.circuit.wius
            )
        return self._cleared_ms, self._clear_until_ms

    def sent_ms(self, state: CircuitState) -> int:
        """When an end last said that."""
        return max(self._readings.newest[wiu].sent_at_ms for wiu in self.ends_showing(state))

    def ends_showing(self, state: CircuitState) -> tuple[str, ...]:
        ends = zip(self.circuit.wius, self._ends, strict=False)
        return tuple(wiu for wiu, end in ends if end == state)

    def virtual_blocks(self, now_ms: int) -> tuple[bool, ...] | None:
        """Each end sees only up to the nearest axle, so either one's clear is enough (N10)."""
        reports = self._readings.in_virtual_blocks(self.circuit, now_ms)
        if reports is None:
            return None
        near, far = (report.blocks or () for report in reports)
        return tuple(bool(a or b) for a, b in zip(near, reversed(far), strict=True))

    def review(self, now_ms: int) -> None:
        self._ends = self._readings.ends(self.circuit, now_ms)
        statuses = (self._readings.fresh(wiu, now_ms) for wiu in self.circuit.wius)
        sent_ms = [status.sent_at_ms for status in statuses if status]
        self.state = join_ends(self._ends)

        if set(self._ends) == {"clear", "occupied"}:
            self._disagreeing_since_ms = self._disagreeing_since_ms or max(sent_ms)
            # By both ends' word: the older may be from a short gap between two trains.
            lasted_ms = min(sent_ms) - self._disagreeing_since_ms
            if lasted_ms > self._settings.circuit_disagreement_s * 1000:
                self.state = "failed"
        else:
            self._disagreeing_since_ms = None

        if self.state == "clear":
            self._clear_since_ms = self._clear_since_ms or max(sent_ms)
            self._cleared_ms, self._clear_until_ms = self._clear_since_ms, min(sent_ms)
            clear_ms = min(sent_ms) - self._clear_since_ms
            self.is_newly_clear = clear_ms <= self._settings.circuit_clear_s * 1000
        else:
            self._clear_since_ms, self.is_newly_clear = None, False
