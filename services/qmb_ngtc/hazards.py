"""Hazards: each slows trains on its circuit, and all but one raise an alarm (N4 to N7)."""

from qmb_protocol.answers import HazardKind
from qmb_protocol.office import Hazard
from qmb_rail.values import OnTrack
from qmb_runtime.alarms import Alarms
from qmb_runtime.ledger import Ledger, Record

LATCHED: tuple[HazardKind, ...] = ("broken_rail", "rollout")  # These wait for a person.


class Latch(Record):
    """Every hazard is stored, so that a restart lifts none."""

    table = "hazards"

    hazard: Hazard
    break_toward: tuple[str, ...] = ()
    break_near: OnTrack | None = None


class Hazards:
    def __init__(self, ledger: Ledger, alarms: Alarms) -> None:
        self.changed = False
        self._ledger = ledger
        self._alarms = alarms
        self._latches = ledger.table(Latch)

    @property
    def revision(self) -> int:
        return self._ledger.last_number("hazards")

    def all(self) -> tuple[Hazard, ...]:
        return tuple(latch.hazard for latch in self._latches.all())

    def find(self, kind: HazardKind, circuit: str) -> Latch | None:
        return self._latches.get(f"{circuit}/{kind}")

    def begin(self, hazard: Hazard, why: str, **about_break: object) -> None:
        if self.find(hazard.kind, hazard.circuit):
            return
        self._latches.put(
            Latch(id=f"{hazard.circuit}/{hazard.kind}", hazard=hazard).but(**about_break)
        )
        self._note("hazard_began", hazard, why)
        if hazard.kind == "loss_of_shunt":  # The train may be gone before anyone looks.
            self._alarms.raise_until_acknowledged(hazard.kind, hazard.circuit, why)
        elif hazard.kind != "circuit_unknown":  # The relay raises that, if it lasts (W2).
            self._alarms.raise_until_cleared(hazard.kind, hazard.circuit, why)

    def end(self, kind: HazardKind, circuit: str, why: str) -> None:
        if latch := self.find(kind, circuit):
            self._latches.delete(latch.id)
            self._note("hazard_ended", latch.hazard, why)
            if kind != "loss_of_shunt":
                self._alarms.clear(kind, circuit, why)

    def _note(self, what: str, hazard: Hazard, why: str) -> None:
        self.changed = True
        self._ledger.next_number("hazards")
        self._ledger.note(what, hazard.circuit, why, hazard=hazard.kind)
