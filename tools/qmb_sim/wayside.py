"""Switch machines, track circuits and the WIUs that report them."""

from collections import defaultdict
from collections.abc import Iterable

from qmb_protocol.readings import VIRTUAL_BLOCKS
from qmb_protocol.wayside import CircuitReport, Status, SwitchReport, Throw
from qmb_rail.territory import Territory
from qmb_rail.values import Position, Span

# What each kind of circuit reports when it is clear (True) or shunted (False).
REPORTS = {
    clear: {
        "conventional": CircuitReport(clear=clear),
        "ngtc": CircuitReport(tx=True, rx=clear),
        "vbtc": CircuitReport(vb_mode=False, blocks=(clear,) * VIRTUAL_BLOCKS),
    }
    for clear in (True, False)
}


class Wayside:
    def __init__(self, territory: Territory, now_ms: int) -> None:
        self.positions: dict[str, str] = dict.fromkeys(territory.switches, "normal")
        self._territory = territory
        self._settings = territory.settings
        self._moving: dict[str, tuple[Position, float]] = {}
        self._commands = dict.fromkeys(territory.switches, 0)
        self._booted_ms = dict.fromkeys(territory.wius, now_ms)
        self._shunted_until_ms: dict[str, float] = {}
        self._last: dict[str, tuple[object, Status]] = {}
        self._circuits_on: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        for circuit in territory.circuits.values():
            for span in circuit.spans:
                self._circuits_on[span.track].append((span.low_ft, span.high_ft, circuit.id))

    def hear(self, wiu: str, throw: Throw, now_ms: int) -> None:
        """A late command must never move a switch under a train (X4)."""
        switch = self._territory.switches.get(throw.switch)
        if switch is None or switch.wiu != wiu or switch.kind != "power":
            return
        late = now_ms > throw.expires_at_ms or throw.sent_at_ms < self._booted_ms[wiu]
        if not late and throw.command > self._commands[switch.id]:
            self._commands[switch.id] = throw.command
            self.move(switch.id, throw.position, now_ms)

    def move(self, switch: str, position: Position, now_ms: int) -> None:
        if self.positions[switch] != position:
            self.positions[switch] = "moving"
            self._moving[switch] = (position, now_ms + self._settings.switch_travel_s * 1000)

    def reboot(self, wiu: str, now_ms: int) -> None:
        self._booted_ms[wiu] = now_ms
        self._commands |= dict.fromkeys(self._territory.wiu_switches.get(wiu, ()), 0)

    def step(self, wheels: Iterable[Span], now_ms: int) -> None:
        for switch, (position, due_ms) in list(self._moving.items()):
            if now_ms >= due_ms:
                self.positions[switch] = position
                del self._moving[switch]
        until_ms = now_ms + self._settings.circuit_pickup_s * 1000
        before = set(self._shunted_until_ms)
        self._shunted_until_ms = {
            id: ms for id, ms in self._shunted_until_ms.items() if ms >= now_ms
        }
        for span in wheels:
            low_ft, high_ft = span.low_ft, span.high_ft
            for start_ft, end_ft, circuit in self._circuits_on.get(span.track, ()):
                if start_ft < high_ft and low_ft < end_ft:
                    self._shunted_until_ms[circuit] = until_ms
        for circuit in before ^ self._shunted_until_ms.keys():
            for wiu in self._territory.circuits[circuit].wius:
                self._last.pop(wiu, None)

    def status(self, wiu: str) -> Status:
        """Nearly every status says what the last one did, and building one is the slow part."""
        ids = self._territory.wiu_switches.get(wiu, ())
        switches = [(id, self.positions[id], self._commands[id]) for id in ids]
        last = self._last.get(wiu)
        if last is None or last[0] != switches:
            reports = {
                id: SwitchReport.model_validate({"position": position, "command": command})
                for id, position, command in switches
            }
            circuits = {
                circuit.id: REPORTS[circuit.id not in self._shunted_until_ms][circuit.kind]
                for circuit in self._territory.wiu_circuits.get(wiu, ())
            }
            last = self._last[wiu] = switches, Status(switches=reports, circuits=circuits)
        return last[1]
