"""Circuits set against trains: occupied with no train (N6), or clear with one (N7)."""

from qmb_ngtc.hazards import Hazards
from qmb_ngtc.traffic import Crossed, Traffic, Visit
from qmb_ngtc.watch import Watch
from qmb_protocol.office import Hazard
from qmb_rail.settings import Settings
from qmb_runtime.ledger import Ledger


class Occupancy:
    def __init__(
        self, settings: Settings, ledger: Ledger, traffic: Traffic, hazards: Hazards
    ) -> None:
        self._settings = settings
        self._ledger = ledger
        self._traffic = traffic
        self._hazards = hazards
        self._delay_ms = settings.shunt_delay_s * 1000
        # A circuit may go on showing a train for this long after it has gone.
        self._grace_ms = (settings.circuit_pickup_s + settings.message_ahead_s) * 1000

    def review(self, watch: Watch, *, changed: bool = False) -> None:
        """Nothing is concluded while the authority service is silent about its trains."""
        heard_ms = self._traffic.heard_ms
        if heard_ms is None or not self._settings.is_fresh(heard_ms, self._ledger.now_ms):
            return
        visits = self._traffic.visits[watch.circuit.id].values()
        for visit in visits if changed or watch.state == "clear" else ():
            self._compare(watch, visit)
        if watch.state == "occupied":
            self._look_for_rollout(watch)
        lost = self._hazards.find("loss_of_shunt", watch.circuit.id)
        if lost and not any(visit.holding.train == lost.hazard.but_for for visit in visits):
            self._hazards.end(
                "loss_of_shunt", watch.circuit.id, f"{lost.hazard.but_for} has left it."
            )

    def note_entry(self, watch: Watch) -> None:
        """A clear circuit has become occupied. If only one train can have done it, that one has."""
        seen_ms, visits = watch.sent_ms("occupied"), self._traffic.visits[watch.circuit.id].values()
        able = [visit for visit in visits if self._traffic.could_be_on(visit, seen_ms)]
        if len(able) == 1 and not self._is_excused(watch.circuit.id, seen_ms):
            self._traffic.note_entry(watch.circuit.id, able[0], seen_ms)

    def review_crossing(self, watch: Watch, crossed: Crossed) -> None:
        """A train can cross a circuit between reports. Lost statuses can hide a short stay."""
        unmissable = crossed.for_ms > 2 * self._settings.status_stale_s * 1000 + self._delay_ms
        if unmissable and watch.state == "clear" and watch.last_clear[0] <= crossed.after_ms:
            self._lose_shunt(watch, crossed.train)

    def _lose_shunt(self, watch: Watch, train: str) -> None:
        hazard = Hazard(kind="loss_of_shunt", circuit=watch.circuit.id, but_for=train)
        self._hazards.begin(hazard, f"Circuit {hazard.circuit} showed clear with {train} in it.")

    def _compare(self, watch: Watch, visit: Visit) -> None:
        if visit.entered_by_ms > self._ledger.now_ms:
            return
        since_ms, until_ms = watch.last_clear
        for start_ms, end_ms in self._traffic.surely_on(visit):
            if max(since_ms, start_ms + self._delay_ms) <= min(until_ms, end_ms):
                self._lose_shunt(watch, visit.holding.train)
                visit.has_passed = False
                return
        cleared_behind = since_ms <= until_ms >= visit.entered_by_ms + self._delay_ms
        visit.has_passed |= cleared_behind and self._traffic.could_have_left(visit, until_ms)

    def _look_for_rollout(self, watch: Watch) -> None:
        id, traffic, seen_ms = watch.circuit.id, self._traffic, watch.sent_ms("occupied")
        visits = traffic.visits[id].values()
        if any(traffic.could_be_on(v, seen_ms) for v in visits) or self._is_excused(id, seen_ms):
            return
        why = f"Circuit {id} is occupied, and no train accounts for it."
        self._hazards.begin(Hazard(kind="rollout", circuit=id), why)

    def _is_excused(self, circuit: str, seen_ms: int) -> bool:
        # A train may have given the circuit back just before we started.
        left_ms = self._traffic.left_ms.get(circuit, self._ledger.started_ms)
        return circuit in self._traffic.claimed or seen_ms <= left_ms + self._grace_ms
