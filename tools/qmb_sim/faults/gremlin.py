"""Breaks the equipment at random, and puts each thing right again after a while."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from math import inf
from random import Random

from qmb_protocol.topics import SERVICES, Service, Topic
from qmb_sim.faults.links import Link, Links, Quality
from qmb_sim.faults.office import FaultyOffice, Moment
from qmb_sim.radio import Device
from qmb_sim.virtual_office import CORES
from qmb_sim.wayside import Motor
from qmb_sim.world import World

Cure = Callable[[], object]
SPELLS_S = (1, 3, 8, 20, 45, 100, 200)
CRASH_WITHIN_S = 60  # A service with nothing to commit for this long crashes anyway.
STEPS_MS = (1000, 3000, 4500, 10_000, 14_000, 30_000, 120_000, 3_600_000)
SENDERS: list[Link] = [(s, to) for to, core in CORES.items() for s in core.hears_services]


class Gremlin:
    """Each seed has a mix of its own, since a fault that is always on hides what it prevents."""

    def __init__(
        self, world: World, office: FaultyOffice, links: Links, dice: Random, counts: Counter[str]
    ) -> None:
        self._world = world
        self._office = office
        self._links = links
        self._dice = dice
        self._counts = counts
        self._cures: dict[object, tuple[int, Cure]] = {}  # By what is broken.
        kinds: list[Callable[[], None]] = [
            self._spoil_office_link,
            self._spoil_radio_link,
            self._crash,
            self._step_service_clock,
            self._step_device_clock,
            self._silence_device,
            self._reboot_device,
            self._jam_switch,
        ]
        self._mix = [(kind, dice.choice([0, 1 / 900, 1 / 300, 1 / 100])) for kind in kinds]
        links.usual = Quality.drawn(dice, dice.choice([0.02, 0.1]))
        world.radio.delays_ms = lambda topic: links.delays_ms(_link_down(topic))

    def work(self) -> None:
        """Once a second."""
        for what, (due_ms, _) in list(self._cures.items()):
            if due_ms <= self._world.now_ms:
                self._cures.pop(what)[1]()
        for kind, chance in self._mix:
            if self._dice.random() < chance:
                kind()

    def leave(self) -> None:
        self._links.usual, self._mix = None, []
        while self._cures:
            self._cures.popitem()[1][1]()

    def _break(self, name: str, what: object, cure: Cure, for_s: int | None = None) -> bool:
        """Says whether to go ahead: a thing has one fault at a time."""
        if what in self._cures:
            return False
        self._counts[name] += 1
        for_s = for_s or self._dice.choice(SPELLS_S)
        self._cures[what] = self._world.now_ms + for_s * 1000, cure
        return True

    def _spoil_office_link(self) -> None:
        neighbours = [(boundary, "interlocking") for boundary in self._world.territory.neighbours]
        self._spoil(self._dice.choice(SENDERS + neighbours * 3))

    def _spoil_radio_link(self) -> None:
        party, id = self._device()
        service = self._dice.choice(
            ["authority", "wsm_relay"] if party == "train" else ["interlocking", "wsm_relay"]
        )
        up = (f"{party}/{id}", "authority" if party == "train" else "wsm_relay")
        self._spoil(self._dice.choice([up, (service, up[0])]))

    def _spoil(self, link: Link) -> None:
        if self._break("bad_link", link, partial(self._links.bad.pop, link)):
            self._links.bad[link] = Quality.drawn(self._dice, 1)

    def _crash(self) -> None:
        office, service = self._office, self._dice.choice([*SERVICES, "authority", "interlocking"])
        moments: tuple[Moment, ...] = ("before_commit", "after_commit")
        moment = self._dice.choice(moments)

        def crashed(name: str) -> None:
            self._cures.pop(service, None)
            self._break(name, service, partial(office.start, service), self._dice.randint(1, 25))

        def crash_at_rest() -> None:
            del office.doomed[service]
            office.stop(service)
            crashed("crash_at_rest")

        if service not in self._cures:
            self._cures[service] = self._world.now_ms + CRASH_WITHIN_S * 1000, crash_at_rest
            office.doomed[service] = moment, partial(crashed, f"crash_{moment}")

    def _step_service_clock(self) -> None:
        """Sometimes of all four, as when they share a machine."""
        dice, skew_ms = self._dice, self._skew_ms()
        services: tuple[Service, ...] = dice.choice([SERVICES, (dice.choice(SERVICES),)])

        def step(to_ms: int) -> None:
            for service in services:
                self._office.step_clock(service, to_ms)

        if self._break("clock_step", "the office's clocks", partial(step, 0)):
            step(skew_ms)

    def _step_device_clock(self) -> None:
        device, step = self._device(), self._world.step_clock
        if self._break("clock_step", (device, "clock"), partial(step, device, 0)):
            step(device, self._skew_ms())

    def _silence_device(self) -> None:
        """A train is now and then gone for long enough to be called non-communicating."""
        device, silent = self._device(), self._world.radio.out_of_reach
        for_s = 600 if device[0] == "train" and self._dice.random() < 0.1 else None
        if self._break(f"silent_{device[0]}", device, partial(silent.remove, device), for_s):
            silent.add(device)

    def _reboot_device(self) -> None:
        device = self._device()
        self._counts[f"rebooted_{device[0]}"] += 1
        self._world.reboot(device)

    def _jam_switch(self) -> None:
        wayside, switches = self._world.wayside, self._world.territory.switches
        if powered := [id for id, switch in switches.items() if switch.kind == "power"]:
            switch = self._dice.choice(powered)
            slow = self._dice.uniform(0.5, 0.9) * self._world.territory.settings.throw_failure_s
            motor = self._dice.choice([Motor(slow), Motor(inf), Motor(inf, starts=False)])
            name = "stuck_switch" if motor.travel_s == inf else "slow_switch"
            if self._break(name, (switch, "motor"), partial(wayside.motors.pop, switch), 300):
                wayside.motors[switch] = motor

    def _device(self) -> Device:
        """Trains, and the WIUs of switches, are where most is at stake."""
        territory = self._world.territory
        groups: list[list[Device]] = [
            [("train", id) for id in self._world.trains],
            [("wiu", id) for id in territory.wiu_switches],
            [("wiu", id) for id in territory.wius],
        ]
        return self._dice.choice(self._dice.choice([*filter(None, groups)] or [[("wiu", "")]]))

    def _skew_ms(self) -> int:
        return self._dice.choice(STEPS_MS) * self._dice.choice([-1, 1])


def _link_down(topic: Topic) -> Link:
    sender = {"train": "authority", "wiu": "interlocking"}[topic.party]
    return "wsm_relay" if topic.channel == "wsm" else sender, f"{topic.party}/{topic.id}"
