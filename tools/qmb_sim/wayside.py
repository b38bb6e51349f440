"""Switch machines, track circuits and the WIUs that report them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from qmb_protocol.wayside import Status, SwitchReport, Throw
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import OnTrack, Position, Span
from qmb_sim.track.circuit import TrackCircuit
from qmb_sim.track.electrics import Fault


class Motor(NamedTuple):
    """A switch machine. One that is stuck takes for ever, until it is thrown again."""

    travel_s: float
    starts: bool = True


class Wayside:
    def __init__(self, territory: Territory, now_ms: int) -> None:
        self.positions: dict[str, str] = dict.fromkeys(territory.switches, "normal")
        self.circuits = {
            id: TrackCircuit(each, territory.settings) for id, each in territory.circuits.items()
        }
        self.dead: set[str] = set()  # WIUs with no power.
        self.motors: dict[str, Motor] = {}  # Those that are out of order.
        self._territory = territory
        self._settings = territory.settings
        self._moving: dict[str, tuple[Position, float]] = {}
        self._commands = dict.fromkeys(territory.switches, 0)
        self._booted_ms = dict.fromkeys(territory.wius, now_ms)
        self._last: dict[str, tuple[object, Status]] = {}
        self._active: dict[str, None] = {}  # The circuits that have to be measured again.
        # On each track: a span, where its start lies along its circuit, and the circuit.
        self._spans_on: dict[str, list[tuple[Span, int, str]]] = defaultdict(list)
        for circuit in territory.circuits.values():
            for start_ft, span in extents.measured(circuit.spans):
                self._spans_on[span.track].append((span, start_ft, circuit.id))

    def hear(self, wiu: str, throw: Throw, now_ms: int, skew_ms: int = 0) -> None:
        """A late command must never move a switch under a train (X4)."""
        switch = self._territory.switches.get(throw.switch)
        if switch is None or switch.wiu != wiu or switch.kind != "power" or wiu in self.dead:
            return
        late = now_ms + skew_ms > throw.expires_at_ms or throw.sent_at_ms < self._booted_ms[wiu]
        if not late and throw.command > self._commands[switch.id]:
            self._commands[switch.id] = throw.command
            self.move(switch.id, throw.position, now_ms)

    def move(self, switch: str, position: Position, now_ms: int) -> None:
        motor = self.motors.get(switch, Motor(self._settings.switch_travel_s))
        if self.positions[switch] != position and motor.starts:
            self.positions[switch] = "moving"
            self._moving[switch] = (position, now_ms + motor.travel_s * 1000)

    def reboot(self, wiu: str, now_ms: int) -> None:
        """By its own clock."""
        self._booted_ms[wiu] = now_ms
        for circuit in self._territory.wiu_circuits.get(wiu, ()):
            if device := self.circuits[circuit.id].devices.get(wiu):
                device.fall_back()
                self._active[circuit.id] = None
        self._commands |= dict.fromkeys(self._territory.wiu_switches.get(wiu, ()), 0)

    def break_rail(self, place: OnTrack, ohm: float) -> TrackCircuit | None:
        """Returns the circuit that the break is in, if there is one."""
        for span, start_ft, id in self._spans_on.get(place.track, ()):
            for at_ft in extents.distances_to((span,), place):
                self.circuits[id].breaks.append(Fault(start_ft + at_ft, ohm))
                self._active[id] = None
                return self.circuits[id]
        return None

    def step(self, wheels: Iterable[Span], now_ms: int) -> None:
        for switch, (position, due_ms) in list(self._moving.items()):
            if now_ms >= due_ms:
                self.positions[switch] = position
                del self._moving[switch]
        axles: dict[str, tuple[int, int]] = {}
        for wheel in wheels:
            for span, start_ft, id in self._spans_on.get(wheel.track, ()):
                if part := extents.shared(span, wheel):
                    first_ft, last_ft = axles.get(id, (start_ft + part[0], start_ft + part[1]))
                    axles[id] = min(first_ft, start_ft + part[0]), max(last_ft, start_ft + part[1])
        for id in {**self._active, **axles}:
            circuit = self.circuits[id]
            if circuit.measure(axles.get(id), now_ms):
                for wiu in circuit.circuit.wius:
                    self._last.pop(wiu, None)
            self._active[id] = None
            if id not in axles and not circuit.breaks and circuit.is_at_rest(now_ms):
                del self._active[id]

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
                circuit.id: self.circuits[circuit.id].reports[wiu]
                for circuit in self._territory.wiu_circuits.get(wiu, ())
            }
            last = self._last[wiu] = switches, Status(switches=reports, circuits=circuits)
        return last[1]
