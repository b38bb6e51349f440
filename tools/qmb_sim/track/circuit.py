"""One track circuit, with its wheels and faults, and what each of its ends measures."""

from functools import lru_cache

from qmb_protocol.wayside import CircuitReport
from qmb_rail import extents
from qmb_rail.layout import Circuit
from qmb_rail.settings import Settings
from qmb_sim.track import electrics
from qmb_sim.track.electrics import Currents, Fault
from qmb_sim.track.virtual_blocks import VirtualBlocks

COARSE_FT = 2000


class TrackCircuit:
    """Distances are along its spans, from the first WIU's end."""

    def __init__(self, circuit: Circuit, settings: Settings) -> None:
        self.circuit = circuit
        self.length_ft = extents.length_ft(circuit.spans)
        self.breaks: list[Fault] = []
        self.shunt_ohm = electrics.SHUNT_OHM  # Rust raises it.
        self.reports_currents = False
        self.reports: dict[str, CircuitReport] = {}
        self._pickup_ms = settings.circuit_pickup_s * 1000
        self._down_until_ms = -1.0
        self._last: object = None
        self._measured: object = None
        self.devices = {
            wiu: VirtualBlocks(self.length_ft, settings.virtual_block_buffer_ft)
            for wiu in (circuit.wius if circuit.kind == "vbtc" else ())
        }
        self.measure(None, 0)

    def is_at_rest(self, now_ms: int) -> bool:
        """With no wheels on it, measuring again would find nothing new."""
        return now_ms > self._down_until_ms

    def measure(self, wheels: tuple[int, int] | None, now_ms: int) -> bool:
        """`wheels` are the first and last axles. Says whether the reports have changed."""
        circuit, ends = self.circuit, self._solve(wheels)
        # The relay drops at once, and picks up only after some pulses have got through.
        if min(each.received_a for each in ends) < circuit.rx_threshold_a:
            self._down_until_ms = now_ms + self._pickup_ms
        rx = now_ms > self._down_until_ms
        if (ends, rx) == self._measured and not self.devices:
            return False
        self._measured = (ends, rx)
        fields: list[dict[str, object]] = []
        for index, wiu in enumerate(circuit.wius):
            tx = ends[index].sent_a >= circuit.tx_threshold_a
            if circuit.kind == "conventional":
                fields.append({"clear": rx})
            elif circuit.kind == "vbtc":
                fields.append(self._virtual(self.devices[wiu], ends[index], tx, rx))
            elif self.reports_currents:
                received_a = ends[1 - index].received_a if rx else 0
                fields.append({"tx_a": round(ends[index].sent_a, 3), "rx_a": round(received_a, 3)})
            else:
                fields.append({"tx": tx, "rx": rx and tx})
        if fields == self._last:
            return False
        self._last = fields
        self.reports = dict(
            zip(circuit.wius, map(CircuitReport.model_validate, fields), strict=True)
        )
        return True

    def _solve(self, wheels: tuple[int, int] | None) -> tuple[Currents, Currents]:
        if wheels and not (self.breaks or self.devices or self.reports_currents):
            # On sound rail the exact place changes no bit, and this saves solving it every second.
            wheels = (wheels[0] // COARSE_FT * COARSE_FT, wheels[1] // COARSE_FT * COARSE_FT)
        return _from_both_ends(self.length_ft, wheels, self.shunt_ohm, tuple(self.breaks))

    def _virtual(
        self, device: VirtualBlocks, end: Currents, tx: bool, rx: bool
    ) -> dict[str, object]:
        if rx:
            device.see(None)
        elif end.received_a < self.circuit.rx_threshold_a:  # Not merely waiting to pick up.
            device.see(electrics.distance_ft(self.length_ft, end.sent_a))
        if not tx:
            device.fall_back()
        bits = {"tx": tx, "rx": rx and tx}
        return {
            "vb_mode": device.vb_mode,
            "blocks": device.blocks,
            "signals": device.signals,
            **bits,
        }


@lru_cache(maxsize=4096)
def _from_both_ends(
    length_ft: int, wheels: tuple[int, int] | None, shunt_ohm: float, breaks: tuple[Fault, ...]
) -> tuple[Currents, Currents]:
    near = Fault(wheels[0], shunt_ohm) if wheels else None
    far = Fault(length_ft - wheels[1], shunt_ohm) if wheels else None
    turned = [Fault(length_ft - at_ft, ohm) for at_ft, ohm in breaks]
    return electrics.currents(length_ft, near, breaks), electrics.currents(length_ft, far, turned)
