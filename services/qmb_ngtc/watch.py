"""One circuit's state over time (N2)."""

from qmb_protocol.answers import CircuitView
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
        self._ends: list[CircuitState] = []
        self._clear_since_ms: int | None = None
        self._disagreeing_since_ms: int | None = None

    @property
    def is_unsettled(self) -> bool:
        """Whether it could change with no change in what its WIUs say."""
        return self.is_newly_clear or self._disagreeing_since_ms is not None

    def review(self, now_ms: int) -> None:
        self._ends = self._readings.ends(self.circuit, now_ms)
        statuses = (self._readings.fresh(wiu, now_ms) for wiu in self.circuit.wius)
        sent_ms = [status.sent_at_ms for status in statuses if status]
        self.state = join_ends(self._ends)

        if set(self._ends) == {"clear", "occupied"}:
            self._disagreeing_since_ms = self._disagreeing_since_ms or max(sent_ms)
            if now_ms - self._disagreeing_since_ms > self._settings.circuit_disagreement_s * 1000:
                self.state = "failed"
        else:
            self._disagreeing_since_ms = None

        if self.state == "clear":
            self._clear_since_ms = self._clear_since_ms or max(sent_ms)
            clear_ms = min(sent_ms) - self._clear_since_ms
            self.is_newly_clear = clear_ms <= self._settings.circuit_clear_s * 1000
        else:
            self._clear_since_ms, self.is_newly_clear = None, False

    @property
    def view(self) -> CircuitView:
        """An end that draws no current has the break between itself and the nearest axle."""
        ends = zip(self.circuit.wius, self._ends, strict=False)
        toward = tuple(wiu for wiu, end in ends if end == "broken_rail")
        return CircuitView(id=self.circuit.id, state=self.state, break_toward=toward)
