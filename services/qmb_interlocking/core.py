"""Hands each input to the rule that it concerns, and sends what results."""

from qmb_interlocking import blocks, hand_switches, handovers, recovery, retreats, routes
from qmb_interlocking.claims import judge_claims
from qmb_interlocking.holdings import is_routine, release_locks, take_holding
from qmb_interlocking.lining import reserve_routes, update_linings
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Block, Command, Lock, Movement
from qmb_interlocking.switches import Switches
from qmb_protocol import calls
from qmb_protocol.answers import RECOVERING, Page, Refusal, not_found
from qmb_protocol.base import Message, Value
from qmb_protocol.office import Circuits, CrewReport, Handover, Holdings, Linings, Statuses
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Ledger


class InterlockingCore(Core):
    service = "interlocking"
    records = (Movement, Lock, Command, Block)
    hears_services = ("authority", "wsm_relay", "ngtc")
    hears_neighbours = True

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._plant = Plant(territory, ledger, self.alarms)
        self._switches = Switches(self._plant)
        detectors = (territory.circuits[id] for ids in territory.detectors.values() for id in ids)
        self._wius = {*territory.wiu_switches, *(wiu for each in detectors for wiu in each.wius)}
        self.alarms.clear_all_but("neighbour_silent", territory.neighbours)
        self._unreported: dict[str, None] = {}
        self._work_due = True
        self._unknown_neighbours = self.alarms.subjects("neighbour_unknown")

    def receive(self, topic: Topic, message: Message) -> Drop | None:
        if not isinstance(message, Handover):
            self._hear_service(message)
            return None
        self._work_due = True
        return handovers.take(self._plant, topic.id, message)

    def can_wait(self, topic: Topic, message: Message) -> bool:
        plant = self._plant
        return (
            isinstance(message, Holdings)
            and not message.complete
            and (message.obstructed, message.closures) == (plant.obstructed, plant.closures)
            and all(is_routine(plant, each) for each in message.holdings)
            and not plant.has_waiting_routes
        )

    def _hear_service(self, message: Message) -> None:
        plant = self._plant
        match message:
            case Statuses():
                for status in message.statuses:
                    if status.wiu in self._wius and plant.readings.take(status, self.ledger.now_ms):
                        self._switches.note_indications(status.wiu)
                        self._work_due = True
                return
            case Circuits():
                before, plant.circuits = plant.circuits, message
                self._work_due |= before is None or before.newly_clear != message.newly_clear
                return
            case Holdings() | CrewReport() if self._stays_held(message):
                return
            case CrewReport():
                hand_switches.take_report(plant, message.train, message.switch, message.position)
            case Holdings():
                plant.traffic_changed |= plant.closures != message.closures
                plant.obstructed, plant.closures = message.obstructed, message.closures
                for holding in message.holdings:
                    take_holding(plant, holding)
                if message.complete:  # Linings are repeated in answer, each worked out afresh.
                    self._unreported |= dict.fromkeys(each.train for each in message.holdings)
                    plant.stir_all()
        self._work_due = True

    def answer(self, call: calls.Call) -> Value | None:
        self.tick()
        if self._work_due:
            self._work()
        self._work_due = not call.only_reads
        plant, switches = self._plant, self._switches
        match call:
            case _ if recovery.is_held(plant) and not (
                call.only_reads or isinstance(call, calls.ApplyBlock)
            ):
                return RECOVERING
            case calls.SetRoute():
                route = routes.set_route(plant, call.body)
                if isinstance(route, Refusal):
                    self._work_due = False
                    return route
                self._work()  # Reserve it now, before the next call can ask for the same track.
                return routes.find(plant, route.id)
            case calls.CancelRoute():
                return retreats.cancel_route(plant, call.id)
            case calls.TakeBack():
                return retreats.take_back(plant, call.train)
            case calls.GetRoute():
                return routes.find(plant, call.id)
            case calls.ListRoutes():
                return Page(items=routes.views(plant))
            case calls.GetSwitch() | calls.ThrowSwitch() | calls.RecordCrewReport() if (
                call.id not in self.territory.switches
            ):
                return not_found("switch", call.id)
            case calls.GetSwitch():
                return switches.view(call.id)
            case calls.ThrowSwitch():
                return switches.throw(call.id, call.body.position) or switches.view(call.id)
            case calls.RecordCrewReport():
                word = call.body
                refusal = hand_switches.take_report(plant, word.train, call.id, word.position)
                return refusal or switches.view(call.id)
            case calls.ListSwitches():
                return Page(items=tuple(map(switches.view, self.territory.switches)))
            case calls.ApplyBlock():
                return blocks.apply(plant, call.body)
            case calls.LiftBlock():
                return blocks.lift(plant, call.id)
            case calls.ListBlocks():
                return Page(items=tuple(block.view for block in plant.blocks.all()))
        return super().answer(call)

    def tick(self) -> None:
        self._note_the_stale()
        # Acknowledging that alarm opens the boundary again.
        if (unknown := self.alarms.subjects("neighbour_unknown")) != self._unknown_neighbours:
            self._unknown_neighbours = unknown
            self._work_due = self._plant.traffic_changed = True
        claims = any(each.holding.claim for each in self._plant.current.values())
        self._work_due |= claims or self._switches.is_waiting

    def conclude(self) -> None:
        if self._work_due:
            self._work()
        for gate in () if recovery.is_held(self._plant) else self._plant.gates.values():
            handovers.tell(self._plant, gate)
        if self._unreported:
            linings = tuple(self._plant.movements[id].lining for id in self._unreported)
            self.tell_office(Linings(linings=linings))
            self._unreported.clear()

    def _stays_held(self, message: Message) -> bool:
        if isinstance(message, Holdings):
            recovery.end_if_confirmed(self._plant, message)
        return recovery.is_held(self._plant)

    def _note_the_stale(self) -> None:
        for wiu in self._plant.readings.gone_stale(self.ledger.now_ms):
            self._switches.note_indications(wiu)
            self._work_due = True

    def _work(self) -> None:
        """Release, reserve, throw, lock and line: each makes way for the next."""
        plant = self._plant
        self._note_the_stale()
        self._work_due = False
        if recovery.is_held(plant):
            return
        release_locks(plant)
        retreats.recall_followers(plant)
        reserve_routes(plant)
        self._switches.review()
        judge_claims(plant, self._switches)
        self._unreported |= dict.fromkeys(update_linings(plant, self._switches))
