"""One circuit's state over time (N2)."""

from qmb_protocol.answers import CircuitView
from qmb_protocol.office import Detection
from qmb_protocol.readings import CircuitState, Readings, join_ends
from qmb_rail.layout import Circuit
from qmb_rail.settings import Settings


class Watch:
    def __init__(self, circuit: Circuit, readings: Readings, settings: Settings) -> None:
        self.circuit = circuit
        self.state: CircuitState = "unknown"
        self.review_at_ms: float | None = None  # When time alone could change the state.
        self._readings = readings
        self._settings = settings
        self._ends: list[CircuitState] = []
        self._as_of_ms = 0
        self._clear_since_ms: int | None = None
        self._disagreeing_since_ms: int | None = None

    def review(self, now_ms: int) -> None:
        self._ends = self._readings.ends(self.circuit, now_ms)
        statuses = (self._readings.fresh(wiu, now_ms) for wiu in self.circuit.wius)
        sent_ms = [status.sent_at_ms for status in statuses if status]
        self.state = join_ends(self._ends)
        deadlines = [each + self._settings.status_stale_s * 1000 for each in sent_ms]

        if set(self._ends) == {"clear", "occupied"}:
            self._disagreeing_since_ms = self._disagreeing_since_ms or max(sent_ms)
            fails_ms = self._disagreeing_since_ms + self._settings.circuit_disagreement_s * 1000
            if now_ms > fails_ms:
                self.state = "failed"
            else:
                deadlines.append(fails_ms)
        else:
            self._disagreeing_since_ms = None

        if self.state != "clear":
            self._clear_since_ms = None
        elif self._clear_since_ms is None or not self._settings.is_fresh(self._as_of_ms, now_ms):
            self._clear_since_ms = max(sent_ms)
        self._as_of_ms = min(sent_ms, default=0)
        self.review_at_ms = min(deadlines, default=None)

    @property
    def detection(self) -> Detection:
        return Detection(
            circuit=self.circuit.id, clear_since_ms=self._clear_since_ms, as_of_ms=self._as_of_ms
        )

    @property
    def view(self) -> CircuitView:
        """An end that draws no current has the break between itself and the nearest axle."""
        ends = zip(self.circuit.wius, self._ends, strict=False)
        toward = tuple(wiu for wiu, end in ends if end == "broken_rail")
        return CircuitView(id=self.circuit.id, state=self.state, break_toward=toward)
