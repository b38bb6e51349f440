"""Hands each input to the rule that it concerns, and sends what results."""

from qmb_interlocking import routes
from qmb_interlocking.holdings import grant_claims, release_locks, take_holding
from qmb_interlocking.lining import reserve_routes, update_lining
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Command, Lock, Movement
from qmb_interlocking.switches import Switches
from qmb_protocol import calls
from qmb_protocol.answers import Page, Refusal, not_found
from qmb_protocol.base import Message, Value
from qmb_protocol.office import Detections, Holdings, Linings, Statuses
from qmb_protocol.topics import Topic
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.ledger import Ledger


class InterlockingCore(Core):
    service = "interlocking"
    records = (Movement, Lock, Command)
    hears_services = ("authority", "wsm_relay", "ngtc")

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        super().__init__(territory, ledger)
        self._plant = Plant(territory, ledger, self.alarms)
        self._switches = Switches(self._plant)
        self._unreported: dict[str, None] = {}
        self._work_due = True

    def receive(self, topic: Topic, message: Message) -> None:
        plant = self._plant
        match message:
            case Statuses():
                for status in message.statuses:
                    plant.readings.take(status)
            case Detections():
                plant.detections |= {each.circuit: each for each in message.detections}
            case Holdings():
                plant.obstructed = message.obstructed
                for holding in message.holdings:
                    take_holding(plant, holding)
                    if message.complete:  # Answering the full report is how linings are repeated.
                        self._unreported[holding.train] = None
        self._work_due = True

    def answer(self, call: calls.Call) -> Value | None:
        self._work()
        match call:
            case calls.SetRoute():
                route = routes.set_route(self._plant, call.route)
                if isinstance(route, Refusal):
                    return route
                self._work()  # Reserve it now, before the next call can ask for the same track.
                return routes.find(self._plant, route.id)
            case calls.GetRoute():
                return routes.find(self._plant, call.id)
            case calls.ListRoutes():
                return Page(items=routes.views(self._plant))
            case calls.GetSwitch() | calls.ThrowSwitch() if call.id not in self.territory.switches:
                return not_found("switch", call.id)
            case calls.GetSwitch():
                return self._switches.view(call.id)
            case calls.ThrowSwitch():
                return self._switches.throw(call.id, call.position) or self._switches.view(call.id)
            case calls.ListSwitches():
                return Page(items=tuple(map(self._switches.view, self.territory.switches)))
        return super().answer(call)

    def tick(self) -> None:
        self._work_due = True

    def conclude(self) -> None:
        if self._work_due:
            self._work()
        if self._unreported:
            linings = tuple(self._plant.movements[id].lining for id in self._unreported)
            self.tell_office(Linings(linings=linings))
            self._unreported.clear()

    def _work(self) -> None:
        """Release, reserve, throw, lock and line: each makes way for the next."""
        plant = self._plant
        self._work_due = False
        release_locks(plant)
        reserve_routes(plant)
        self._switches.review()
        grant_claims(plant, self._switches)
        for movement in list(plant.current.values()):
            if update_lining(plant, self._switches, movement):
                self._unreported[movement.id] = None
