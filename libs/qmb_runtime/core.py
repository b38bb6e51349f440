"""The shape of a service's rules: inputs and the time go in, and a ledger's worth comes out."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qmb_protocol.base import Message, Value
from qmb_protocol.calls import Call
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Service, Topic, handover_topic, office_topic
from qmb_rail.territory import Territory
from qmb_runtime.alarms import Alarms
from qmb_runtime.ledger import BrokenInvariant, Ledger, Record


class Core(ABC):
    """One service's rules for one territory. No sockets, database, clock or randomness."""

    service: ClassVar[Service]
    records: ClassVar[tuple[type[Record], ...]] = ()
    hears_services: ClassVar[tuple[Service, ...]] = ()
    hears_devices: ClassVar[str | None] = None
    hears_neighbours: ClassVar[bool] = False

    def __init__(self, territory: Territory, ledger: Ledger) -> None:
        self.territory = territory
        self.ledger = ledger
        self.alarms = Alarms(self.service, ledger)

    @abstractmethod
    def receive(self, topic: Topic, message: Message) -> Drop | None:
        """Takes a message that is authentic, timely and in order."""

    def can_wait(self, topic: Topic, message: Message) -> bool:
        """Whether a message may be left until the next tick, to be taken along with others.

        It is still taken in its turn. No rule may depend on the time at which it is taken.
        """
        return False

    @abstractmethod
    def tick(self) -> None:
        """Time has passed: at most a second of it."""

    def answer(self, call: Call) -> Value | None:
        """None means that the answer will be entered in the ledger later."""
        raise BrokenInvariant(f"{self.service} does not answer {type(call).__name__}")

    def conclude(self) -> None:  # noqa: B027 - most cores have nothing left to do.
        """The step's inputs have all been taken. This is the place to send things in batches."""

    def gauges(self) -> dict[str, int]:
        """For Prometheus."""
        return {}

    def tell_office(self, message: Message) -> None:
        self.ledger.send(office_topic(self.territory.id, self.service), message)

    @classmethod
    def subscriptions(cls, territory: str) -> list[Topic]:
        topics = [office_topic(territory, service) for service in cls.hears_services]
        if cls.hears_devices:
            topics.append(Topic(territory, cls.hears_devices, "+", "up"))
        if cls.hears_neighbours:
            topics.append(handover_topic(territory, "+"))
        return topics
