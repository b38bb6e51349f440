"""Everything outside the office, a second at a time, with the safety checker looking on."""

from collections import Counter, defaultdict
from functools import partial
from random import Random

from qmb_protocol.base import Message
from qmb_protocol.ordering import ReplayGuard, Stamper
from qmb_protocol.topics import Topic
from qmb_protocol.train import Authority, HandSwitch, Shorten, ShortenReply
from qmb_protocol.wayside import Throw
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Span
from qmb_safety.checker import Checker
from qmb_safety.sighting import Sighting
from qmb_sim.radio import Device, Radio, Sent
from qmb_sim.train.body import STEP_S
from qmb_sim.train.consist import Consist
from qmb_sim.train.train import Train
from qmb_sim.wayside import Wayside


class World:
    def __init__(self, territory: Territory, seed: int, now_ms: int) -> None:
        self.territory = territory
        self.now_ms = now_ms
        self.trains: dict[str, Train] = {}
        self.cars: dict[str, Sighting] = {}
        self.arrived: dict[str, int] = {}
        self.messages = Counter[str]()  # All that were sent by radio, by type.
        self.wayside = Wayside(territory, now_ms)
        self.radio = Radio(territory.settings, Random(seed))
        self.checker = Checker(territory.layout)
        self._stampers: dict[Device, Stamper] = defaultdict(Stamper)
        self._guards: dict[Device, ReplayGuard] = defaultdict(
            partial(ReplayGuard, territory.settings)
        )
        self._skews_ms: dict[Device, int] = defaultdict(int)  # Of each device's clock.
        self._status_due_ms = dict.fromkeys(territory.wius, 0.0)
        for wiu in territory.wius:
            self.radio.switch_on(("wiu", wiu))

    @property
    def rollups(self) -> int:
        return self.messages["rollup"]

    @property
    def strays(self) -> list[Span]:
        return [span for each in self.cars.values() if each.is_stray for span in each.extent]

    def clock_ms(self, device: Device) -> int:
        return self.now_ms + self._skews_ms[device]

    def add_train(self, id: str, consist: Consist, start: str | Extent) -> Train:
        """It starts outside a boundary, or standing on a footprint."""

        def throw(job: HandSwitch) -> None:
            self.checker.crew_lines(id, job.switch)
            self.wayside.move(job.switch, job.position, self.now_ms)

        if id not in self.trains:
            self.radio.switch_on(("train", id))
        send = partial(self._send, ("train", id))
        train = self.trains[id] = Train(id, self.territory, consist, start, send, throw)
        return train

    def remove(self, id: str) -> None:
        """A train or a cut of cars has cleared the main line."""
        if self.trains.pop(id, None):
            self.radio.switch_off(("train", id))
        self.cars.pop(id, None)

    def reboot(self, device: Device) -> None:
        party, id = device
        self._stampers.pop(device, None)
        self._guards.pop(device, None)
        if party == "wiu" and id in self.territory.wius:
            self.wayside.reboot(id, self.now_ms + self._skews_ms[device])
        elif party == "train" and id in self.trains:
            self.trains[id].onboard.reboot()

    def step_clock(self, device: Device, skew_ms: int) -> None:
        """A device starts afresh after a step that is beyond what the protocol allows for."""
        before_ms = self._skews_ms[device]
        self._skews_ms[device] = skew_ms
        if abs(skew_ms - before_ms) > self.territory.settings.message_ahead_s * 1000:
            self.reboot(device)

    def dictate(self, train: str, message: Authority | Shorten) -> ShortenReply | None:
        """The dispatcher reads a message to the crew by voice, and has their answer to it (A9)."""
        onboard = self.trains[train].onboard
        self.checker.sent(train, message, self.now_ms)
        self.checker.received(train, message, self.now_ms)
        if isinstance(message, Authority):
            onboard.adopt(message, by_voice=True)
            return None
        if reply := onboard.consider(message):
            self.checker.sent(train, reply, self.now_ms)
        return reply

    def hear(self, topic: Topic, message: Message, now_ms: int) -> None:
        """The office has sent a message."""
        self.messages[message.type] += 1
        if topic.channel == "down":
            self.checker.sent(topic.id, message, now_ms)
        self.radio.send_down(topic, message, now_ms)

    def step(self) -> list[Sent]:
        """Returns the messages that get through to the office."""
        self.now_ms = now_ms = self.now_ms + STEP_S * 1000
        on_air = self.radio.on_air(now_ms)
        for device in on_air:
            for topic, message in self.radio.receive(device, now_ms):
                skew_ms = self._skews_ms[device]
                if not self._guards[device].check(topic, message, now_ms + skew_ms):
                    self._deliver(topic, message, skew_ms)
        strays = self.strays
        for id, train in self.trains.items():
            if not train.is_through:
                train.step(self.wayside.positions, strays, self.clock_ms(("train", id)))
        seen = [train.sighting for train in self.trains.values()] + [*self.cars.values()]
        self.wayside.step((span for each in seen for span in each.extent), now_ms)
        self.checker.look(seen, self.wayside.positions, now_ms)

        heard = []
        for device in on_air:
            party, id = device
            if party == "wiu" and now_ms >= self._status_due_ms[id] and id not in self.wayside.dead:
                self._status_due_ms[id] = now_ms + self.territory.settings.status_period_s * 1000
                self._send(device, self.wayside.status(id))
            heard += (got_through := self.radio.transmit(device))
            if party == "train":
                self._sign_off_if_done(self.trains[id])
            elif got_through and id in self.territory.wiu_switches:  # A lost status proves nothing.
                self.checker.sent(id, got_through[-1][1], now_ms)
        return heard

    def _send(self, device: Device, message: Message) -> None:
        self.messages[message.type] += 1
        message = self._stampers[device].stamp(message, self.now_ms + self._skews_ms[device])
        if device[0] == "train":
            self.checker.sent(device[1], message, self.now_ms)
        self.radio.send_up(Topic(self.territory.id, *device, "up"), message)

    def _deliver(self, topic: Topic, message: Message, skew_ms: int) -> None:
        if isinstance(message, Throw):
            self.wayside.hear(topic.id, message, self.now_ms, skew_ms)
        elif topic.party == "train" and not self.trains[topic.id].brakeman.is_throwing:
            self.checker.received(topic.id, message, self.now_ms)
            self.trains[topic.id].onboard.hear(message, self.now_ms + skew_ms)

    def _sign_off_if_done(self, train: Train) -> None:
        """It has arrived when it is out of the territory and the office has said so."""
        authority = train.onboard.authority
        if train.body.has_left and authority and not authority.extent:
            self.arrived[train.id] = self.now_ms
            self.remove(train.id)
