"""The four stateful services in one process: the real cores, with no broker, database or clock."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import count
from typing import TypeVar

from qmb_authority.core import AuthorityCore
from qmb_client import NewRoute, NewTrain, OfficeError
from qmb_interlocking.core import InterlockingCore
from qmb_ngtc.core import NgtcCore
from qmb_protocol import calls
from qmb_protocol.answers import Cancellation, CircuitView, Page, Refusal, RouteView, TrainView
from qmb_protocol.base import Message, Value
from qmb_protocol.requests import Reason
from qmb_protocol.topics import Service, Topic
from qmb_rail.territory import Territory
from qmb_runtime.core import Core
from qmb_runtime.host import Host
from qmb_runtime.ledger import BrokenInvariant, Entry, Record, Step
from qmb_wsm_relay.core import RelayCore

CORES: dict[Service, type[Core]] = {
    core.service: core for core in (RelayCore, NgtcCore, InterlockingCore, AuthorityCore)
}
MAX_ROUNDS = 100
V = TypeVar("V", bound=Value)


class VirtualOffice:
    def __init__(
        self,
        territory: Territory,
        now_ms: int,
        on_message: Callable[[Topic, Message, int], None],
        on_entry: Callable[[Service, Entry], None],
    ) -> None:
        self.now_ms = now_ms
        self.committed: dict[Service, dict[tuple[str, str], Record]] = {each: {} for each in CORES}
        self.answers: dict[str, Value] = {}
        self.skews_ms: dict[Service, int] = dict.fromkeys(CORES, 0)  # Of each service's clock.
        self.for_neighbours: list[tuple[Topic, Message]] = []
        self._territory = territory
        self._on_message = on_message
        self._on_entry = on_entry
        self._tickets = count()
        self.hosts: dict[Service, Host] = {}
        self._busy: set[Service] = set()
        self._hearers: dict[str, list[Service]] = defaultdict(list)
        for service, core in CORES.items():
            self.start(service)
            for sender in filter(None, (*core.hears_services, core.hears_devices)):
                self._hearers[sender].append(service)

    def start(self, service: Service) -> None:
        """From what it has committed and nothing else, as after a crash."""
        stored: dict[str, dict[str, str]] = defaultdict(dict)
        for (table, id), record in self.committed[service].items():
            stored[table][id] = record.model_dump_json()
        self.hosts[service] = Host(CORES[service], self._territory, stored, self._clock(service))

    def stop(self, service: Service) -> None:
        del self.hosts[service]
        self._busy.discard(service)

    def deliver(self, topic: Topic, message: Message) -> None:
        if topic.channel == "handover":
            self.hand("interlocking", topic, message)
            return
        for service in self._hearers[topic.id if topic.party == "office" else topic.party]:
            self.hand(service, topic, message)

    def hand(self, service: Service, topic: Topic, message: Message) -> None:
        if host := self.hosts.get(service):
            host.deliver(topic, message, self._clock(service))
            self._busy.add(service)

    def exchange(self, heard: Iterable[tuple[Topic, Message]], now_ms: int) -> None:
        """Takes what the radio has brought, at the time that it gets here."""
        self.now_ms = now_ms
        for topic, message in heard:
            self.deliver(topic, message)
        self.tick()

    def tick(self) -> None:
        for service, host in self.hosts.items():
            host.tick(self._clock(service))
            self._busy.add(service)
        self.settle()

    def ask(self, service: Service, call: calls.Call) -> str:
        """Returns the ticket under which the answer is, or will be, in `answers`."""
        ticket = str(next(self._tickets))
        self.hosts[service].call(call, ticket, "cad", self._clock(service))
        self._busy.add(service)
        self.settle()
        return ticket

    def answer_now(self, call: calls.Call) -> Value | None:
        """None if the service is down, or its answer is still to come."""
        is_up = call.service in self.hosts
        return self.answers.pop(self.ask(call.service, call), None) if is_up else None

    def settle(self) -> None:
        """Lets the services talk until they have nothing more to say."""
        for _ in range(MAX_ROUNDS):
            if not self._busy:
                return
            for service in CORES:
                if service in self._busy:
                    self._busy.remove(service)
                    self._commit_then_publish(service)
        raise BrokenInvariant("the services would talk to each other for ever")

    def commit(self, service: Service, step: Step) -> None:
        for key, record in step.changes.items():
            if record:
                self.committed[service][key] = record
            else:
                self.committed[service].pop(key, None)
        for entry in step.entries:
            self._on_entry(service, entry)

    def publish(self, step: Step) -> None:
        self.answers |= step.answers
        for topic, message in step.messages:
            if topic.territory != self._territory.id:
                self.for_neighbours.append((topic, message))
            elif topic.party == "office":
                self.deliver(topic, message)
            else:
                self._on_message(topic, message, self.now_ms)

    def _commit_then_publish(self, service: Service) -> None:
        step = self.hosts[service].finish()
        self.commit(service, step)
        if service in self.hosts:  # It has not crashed.
            self.publish(step)

    def _clock(self, service: Service) -> int:
        return self.now_ms + self.skews_ms[service]


class VirtualCad:
    """The public API's calls and answers, without the HTTP."""

    def __init__(self, office: VirtualOffice) -> None:
        self._office = office

    def register_train(self, train: NewTrain) -> TrainView:
        return self._ask(calls.RegisterTrain(body=train), TrainView)

    def set_route(self, route: NewRoute) -> RouteView:
        return self._ask(calls.SetRoute(body=route), RouteView)

    def cancel_route(self, route: str) -> Cancellation:
        return self._ask(calls.CancelRoute(id=route), Cancellation)

    def restore_circuit(self, circuit: str, reason: str) -> CircuitView:
        call = calls.RestoreCircuit(id=circuit, body=Reason(reason=reason))
        return self._ask(call, CircuitView)

    def confirm_integrity(self, train: str, reason: str) -> TrainView:
        return self._ask(calls.ConfirmIntegrity(train=train, body=Reason(reason=reason)), TrainView)

    def trains(self) -> list[TrainView]:
        return list(self._ask(calls.ListTrains(), Page).items)

    def routes(self) -> list[RouteView]:
        return list(self._ask(calls.ListRoutes(), Page).items)

    def _ask(self, call: calls.Call, kind: type[V]) -> V:
        answer = self._office.answer_now(call)
        if isinstance(answer, Refusal):
            raise OfficeError(answer.status, answer.code, answer.detail)
        if not isinstance(answer, kind):
            raise OfficeError(503, "unavailable", "The answer is still to come.")
        return answer
