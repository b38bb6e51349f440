"""What wayside statuses mean, to the office and to a train alike."""

from collections.abc import Iterable
from math import inf
from typing import Literal

from qmb_protocol.wayside import CircuitReport, RelayedStatus, SwitchReport
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory
from qmb_rail.values import Indication

CircuitState = Literal["clear", "occupied", "broken_rail", "failed", "unknown"]

# One end of an NGTC, by (transmit current, received signal): N1.
NGTC_END: dict[tuple[bool | None, bool | None], CircuitState] = {
    (True, True): "clear",
    (True, False): "occupied",
    (False, False): "broken_rail",
    (False, True): "failed",
}
CONVENTIONAL: dict[bool | None, CircuitState] = {True: "clear", False: "occupied"}
# Of a circuit's ends, the one earliest in this list speaks for both: N2.
PRECEDENCE: tuple[CircuitState, ...] = ("broken_rail", "failed", "unknown", "occupied", "clear")
VIRTUAL_BLOCKS = 4


def read_end(circuit: Circuit, report: CircuitReport | None) -> CircuitState:
    if report is None:
        return "unknown"
    if circuit.kind == "conventional":
        return CONVENTIONAL.get(report.clear, "unknown")
    tx = _bit(report.tx, report.tx_a, circuit.tx_threshold_a)
    if circuit.kind == "ngtc" or tx is False:
        return NGTC_END.get((tx, _bit(report.rx, report.rx_a, circuit.rx_threshold_a)), "unknown")
    if report.blocks is None or len(report.blocks) != VIRTUAL_BLOCKS or None in report.blocks:
        return "unknown"
    return "clear" if all(report.blocks) else "occupied"


def _bit(given: bool | None, measured_a: float | None, threshold_a: float) -> bool | None:
    """N3. Where a WIU gives both a bit and a current, both must say that there is one."""
    if measured_a is None:
        return given
    return measured_a >= threshold_a and given is not False


def join_ends(ends: Iterable[CircuitState]) -> CircuitState:
    return min(ends, key=PRECEDENCE.index)


class Readings:
    """The newest status of each WIU. One that is stale or missing is unknown (W2)."""

    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self._stale_ms = territory.settings.status_stale_s * 1000
        self._believed: dict[str, int] = {}
        self._none_before_ms = inf  # So that they need not all be looked at whenever time passes.
        self.newest: dict[str, RelayedStatus] = {}

    def take(self, status: RelayedStatus, now_ms: int) -> bool:
        """Keeps a status if it is the newest. Says whether that changes what is known."""
        held = self.newest.get(status.wiu)
        if held is not None and (status.sent_at_ms, status.seq) <= (held.sent_at_ms, held.seq):
            return False
        self.newest[status.wiu] = status
        if now_ms - status.sent_at_ms > self._stale_ms:
            return False
        believed_ms = self._believed.get(status.wiu)
        self._believed[status.wiu] = status.sent_at_ms
        if held is None or believed_ms is None:
            self._none_before_ms = min(self._none_before_ms, status.sent_at_ms)
            return True
        return now_ms - believed_ms > self._stale_ms or not status.says_the_same_as(held)

    def gone_stale(self, now_ms: int) -> list[str]:
        """The WIUs whose statuses have grown too old since this was last asked."""
        limit_ms = now_ms - self._stale_ms
        if self._none_before_ms >= limit_ms:
            return []
        stale = [wiu for wiu, sent_ms in self._believed.items() if sent_ms < limit_ms]
        for wiu in stale:
            del self._believed[wiu]
        self._none_before_ms = min(self._believed.values(), default=inf)
        return stale

    def fresh(self, wiu: str | None, now_ms: int) -> RelayedStatus | None:
        status = self.newest.get(wiu or "")
        return status if status and now_ms - status.sent_at_ms <= self._stale_ms else None

    def switch(self, switch: str, now_ms: int) -> SwitchReport | None:
        """Only the switch's own WIU is believed."""
        status = self.fresh(self._territory.switches[switch].wiu, now_ms)
        return status.switches.get(switch) if status else None

    def position(self, switch: str, now_ms: int) -> Indication:
        report = self.switch(switch, now_ms)
        return report.position if report else "unknown"

    def ends(self, circuit: Circuit, now_ms: int) -> list[CircuitState]:
        """What each of the circuit's WIUs sees, in the order of its `wius`."""
        return [
            read_end(circuit, status.circuits.get(circuit.id))
            if (status := self.fresh(wiu, now_ms))
            else "unknown"
            for wiu in circuit.wius
        ]

    def in_virtual_blocks(self, circuit: Circuit, now_ms: int) -> list[CircuitReport] | None:
        """Both ends' reports, unless either has fallen back to a plain circuit or failed (N11)."""
        if circuit.kind != "vbtc" or join_ends(self.ends(circuit, now_ms)) not in (
            "clear",
            "occupied",
        ):
            return None
        reports = [self.newest[wiu].circuits[circuit.id] for wiu in circuit.wius]
        return reports if all(report.vb_mode for report in reports) else None
