"""Watches every circuit, and tells the other services what is clear and what is hazardous."""

from typing import get_args

from qmb_ngtc.hazards import LATCHED, Hazards, Latch
from qmb_ngtc.occupancy import Occupancy
from qmb_ngtc.traffic import Traffic
from qmb_ngtc.watch import Watch
from qmb_protocol import calls
from qmb_protocol.answers import CircuitView, HazardKind, Page, Refusal, not_found
from qmb_protocol.base import Message, Value
from qmb_protocol.office import Circuits, Hazard, Holdings, Statuses
from qmb_protocol.readings import VIRTUAL_BLOCKS, CircuitState, Readings
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.alarms import RETIRED
from qmb_runtime.core import Core
from qmb_runtime.ledger import Every, Ledger


class NgtcCore(Core):
    service = "ngtc"
    records = (Latch,)
    hears_services = ("wsm_relay", "authority")

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._readings = Readings(territory)
        self._traffic = Traffic(territory)
        self._hazards = Hazards(ledger, self.alarms)
        self._occupancy = Occupancy(territory.settings, ledger, self._traffic, self._hazards)
        self._watches = {
            id: Watch(circuit, self._readings, territory.settings)
            for id, circuit in territory.circuits.items()
        }
        self._not_clear: dict[str, CircuitState] = dict.fromkeys(territory.circuits, "unknown")
        self._unsettled: dict[str, Watch] = {}
        self._gone_unknown: dict[str, None] = {}
        self._never_heard = dict.fromkeys(territory.circuits)
        self._changed = False
        self._full_report = Every(territory.settings.office_repeat_s)
        for hazard in self._hazards.all():
            if hazard.circuit not in territory.circuits:
                self._hazards.end(hazard.kind, hazard.circuit, RETIRED)

    def receive(self, topic: Topic, message: Message) -> None:
        if isinstance(message, Statuses):
            self._review_the_stale()  # So that a gap in the reports is seen, however short.
            for status in message.statuses:
                if self._readings.take(status, self.ledger.now_ms):
                    self._review_at(status.wiu)
            for id in message.breaks:
                why = f"Circuit {id} showed a broken rail while it was not being watched."
                self._hazards.begin(Hazard(kind="broken_rail", circuit=id), why)
            self._review_the_unsettled()
            self._review_the_occupied({status.wiu for status in message.statuses})
        elif isinstance(message, Holdings) and not message.is_recovering:
            for id in self._traffic.take(message, self.ledger.now_ms):
                self._hazards.end("rollout", id, "A train was registered there.")
            while self._traffic.crossed:
                crossed = self._traffic.crossed.pop()
                self._occupancy.review_crossing(self._watches[crossed.circuit], crossed)

    def tick(self) -> None:
        self._review_the_stale()
        self._review_the_unsettled()
        self._changed |= self._full_report.is_due(self.ledger.now_ms)
        if (
            self.ledger.now_ms - self.ledger.started_ms
            > self.territory.settings.status_stale_s * 1000
        ):
            self._gone_unknown |= self._never_heard
            self._never_heard.clear()

    def answer(self, call: calls.Call) -> Value | None:
        self.tick()
        match call:
            case calls.GetCircuit() | calls.RestoreCircuit() if call.id not in self._watches:
                return not_found("circuit", call.id)
            case calls.GetCircuit():
                return self._view(self._watches[call.id])
            case calls.RestoreCircuit():
                return self._restore(self._watches[call.id], call.body.reason)
            case calls.ListCircuits():
                return Page(items=tuple(map(self._view, self._watches.values())))
        return super().answer(call)

    def conclude(self) -> None:
        # Left until now, so that a gap which the same step closes troubles no train.
        for id in self._gone_unknown:
            if self._watches[id].state == "unknown":
                self._hazards.begin(
                    Hazard(kind="circuit_unknown", circuit=id), "It has no fresh status."
                )
        self._gone_unknown.clear()
        if self._changed or self._hazards.changed:
            hazards = self._hazards.all()
            broken = {each.circuit: each.kind for each in hazards if each.kind == "broken_rail"}
            self.tell_office(
                Circuits(
                    not_clear=self._not_clear | broken,
                    newly_clear=tuple(
                        id for id, each in self._unsettled.items() if each.is_newly_clear
                    ),
                    hazards=hazards,
                    revision=self._hazards.revision,
                )
            )
            self._changed = self._hazards.changed = False

    def _restore(self, watch: Watch, reason: str) -> CircuitView | Refusal:
        """Only a person lifts a latch, and only a clear circuit hides nothing (N4)."""
        id = watch.circuit.id
        if not any(self._hazards.find(kind, id) for kind in LATCHED):
            return Refusal(code="nothing_latched", detail=f"Circuit {id} has no latch to lift.")
        if watch.state != "clear":
            return Refusal(code="circuit_not_clear", detail=f"Circuit {id} shows {watch.state}.")
        for kind in LATCHED:
            self._hazards.end(kind, id, reason)
        return self._view(watch)

    def _view(self, watch: Watch) -> CircuitView:
        id = watch.circuit.id
        broken = self._hazards.find("broken_rail", id)
        blocks = None if broken else watch.virtual_blocks(self.ledger.now_ms)
        as_one = (watch.state == "clear" and not broken,) * VIRTUAL_BLOCKS
        return CircuitView(
            id=id,
            state="broken_rail" if broken else watch.state,
            reading=watch.state,
            hazards=tuple(kind for kind in get_args(HazardKind) if self._hazards.find(kind, id)),
            blocks=(blocks or as_one) if watch.circuit.kind == "vbtc" else None,
            vb_mode=blocks is not None,
            break_toward=watch.ends_showing("broken_rail")
            or (broken.break_toward if broken else ()),
            break_near=broken.break_near if broken else None,
        )

    def _review_the_stale(self) -> None:
        for wiu in self._readings.gone_stale(self.ledger.now_ms):
            self._review_at(wiu)

    def _review_the_unsettled(self) -> None:
        for watch in list(self._unsettled.values()):
            self._review(watch)

    def _review_the_occupied(self, heard: set[str]) -> None:
        """A status that says nothing new may still say it after the last train has gone."""
        shunts_lost = (each.circuit for each in self._hazards.all() if each.kind == "loss_of_shunt")
        for id in dict.fromkeys((*self._not_clear, *self._traffic.entered, *shunts_lost)):
            watch = self._watches[id]
            if not heard.isdisjoint(watch.circuit.wius):
                self._occupancy.review(watch)

    def _review_at(self, wiu: str) -> None:
        for circuit in self.territory.wiu_circuits.get(wiu, ()):
            self._review(self._watches[circuit.id])

    def _review(self, watch: Watch) -> None:
        id, before, was_newly_clear = watch.circuit.id, watch.state, watch.is_newly_clear
        watch.review(self.ledger.now_ms)
        if watch.is_unsettled:
            self._unsettled[id] = watch
        else:
            self._unsettled.pop(id, None)
        self._changed |= (watch.state, watch.is_newly_clear) != (before, was_newly_clear)
        if watch.state != before:
            self.ledger.note("circuit_changed", id, f"It was {before}.", state=watch.state)
            self._take_state(watch, before)
            self._occupancy.review(watch, changed=True)
            if (before, watch.state) == ("clear", "occupied"):
                self._occupancy.note_entry(watch)

    def _take_state(self, watch: Watch, before: CircuitState) -> None:
        id, hazards = watch.circuit.id, self._hazards
        self._not_clear[id] = watch.state
        self._never_heard.pop(id, None)
        if watch.state != "unknown":
            hazards.end("circuit_unknown", id, "It is reporting again.")
        match watch.state:
            case "unknown":
                self._gone_unknown[id] = None
            case "clear":
                del self._not_clear[id]
                hazards.end("circuit_failed", id, f"Circuit {id} shows clear from every end.")
            case "failed":
                why = f"Circuit {id} gives readings that sound equipment cannot."
                hazards.begin(Hazard(kind="circuit_failed", circuit=id), why)
            case "broken_rail":
                self._latch_break(watch, under_a_train=before == "occupied")

    def _latch_break(self, watch: Watch, *, under_a_train: bool) -> None:
        """The current falls as the last axle passes over the break, which gives its place (N5)."""
        circuit, toward = watch.circuit, watch.ends_showing("broken_rail")
        near = None
        if under_a_train and len(toward) == 1:
            near = self._traffic.rear_leaving(circuit, toward[0], watch.sent_ms("broken_rail"))
        guess = f", perhaps near {self.territory.label(near)} (not vital)" if near else ""
        why = f"Circuit {circuit.id} shows a broken rail{guess}."
        hazard = Hazard(kind="broken_rail", circuit=circuit.id)
        self._hazards.begin(hazard, why, break_toward=toward, break_near=near)
