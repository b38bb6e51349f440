"""The virtual office with services that crash, clocks that step, and bad links between them."""

import heapq
from collections.abc import Callable, Iterable
from itertools import count
from typing import Literal

from qmb_protocol.base import Message
from qmb_protocol.topics import Service, Topic
from qmb_rail.territory import Territory
from qmb_runtime.ledger import Entry, Step
from qmb_sim.faults.links import Links
from qmb_sim.virtual_office import VirtualOffice

Moment = Literal["before_commit", "after_commit"]


class FaultyOffice(VirtualOffice):
    def __init__(
        self,
        territory: Territory,
        now_ms: int,
        on_message: Callable[[Topic, Message, int], None],
        on_entry: Callable[[Service, Entry], None],
        links: Links,
    ) -> None:
        # Those that will crash at their next change, and what then happens.
        self.doomed: dict[Service, tuple[Moment, Callable[[], None]]] = {}
        self._links = links
        self._late: list[tuple[int, int, Service, Topic, Message]] = []
        self._order = count()
        super().__init__(territory, now_ms, on_message, on_entry)

    def step_clock(self, service: Service, skew_ms: int) -> None:
        """The live shell loads a service afresh when it sees its clock step, and so does this."""
        step_ms, self.skews_ms[service] = skew_ms - self.skews_ms[service], skew_ms
        if service in self.hosts:
            self.start(service)
            self.hosts[service].note_clock_step(step_ms)

    def exchange(self, heard: Iterable[tuple[Topic, Message]], now_ms: int) -> None:
        self.now_ms = now_ms
        while self._late and self._late[0][0] <= now_ms:
            super().hand(*heapq.heappop(self._late)[2:])
        super().exchange(heard, now_ms)

    def hand(self, service: Service, topic: Topic, message: Message) -> None:
        sender = topic.id if topic.party == "office" else f"{topic.party}/{topic.id}"
        for delay_ms in self._links.delays_ms((sender, service)):
            if delay_ms:
                late = (self.now_ms + delay_ms, next(self._order), service, topic, message)
                heapq.heappush(self._late, late)
            else:
                super().hand(service, topic, message)

    def commit(self, service: Service, step: Step) -> None:
        self._crash_if_doomed(service, step, "before_commit")
        if service in self.hosts:
            super().commit(service, step)
            self._crash_if_doomed(service, step, "after_commit")

    def _crash_if_doomed(self, service: Service, step: Step, now: Moment) -> None:
        if service in self.doomed and step.changes and self.doomed[service][0] == now:
            self.stop(service)
            self.doomed.pop(service)[1]()
