"""Counts what must never happen, from true positions and the messages that were sent."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from qmb_protocol.base import Message
from qmb_protocol.train import Authority
from qmb_protocol.wayside import Status, Throw
from qmb_rail.layout import Layout
from qmb_rail.values import Extent
from qmb_safety.entitlement import Entitlement
from qmb_safety.geometry import Plan, Run, feet, first_outside, meet
from qmb_safety.numbering import Numbering
from qmb_safety.proofs import Proofs
from qmb_safety.sighting import Sighting
from qmb_safety.speed import SpeedCheck

COMMON_LEGS = {"points", "joined"}


@dataclass(frozen=True)
class Violation:
    at_ms: int
    kind: str
    subjects: tuple[str, ...]
    detail: str


class Checker:
    """A violation that lasts from one sighting to the next is counted once."""

    def __init__(self, layout: Layout) -> None:
        self.violations: list[Violation] = []
        self._plan = plan = Plan(layout)
        self._entitled: dict[str, Entitlement] = defaultdict(lambda: Entitlement(plan))
        self._speeds: dict[str, SpeedCheck] = defaultdict(lambda: SpeedCheck(layout, plan))
        self._proofs = Proofs(layout, plan)
        self._revisions, self._commands = Numbering(), Numbering()
        self._seen: dict[str, Sighting] = {}
        self._positions: Mapping[str, str] = {}
        self._lined_by: dict[str, str] = {}
        self._lasting: set[tuple[str, tuple[str, ...]]] = set()

    def sent(self, device: str, message: Message, now_ms: int) -> None:
        """A message to or from a train or WIU has been sent. It may never arrive."""
        if isinstance(message, Status):
            self._proofs.note(message, now_ms)
        elif isinstance(message, Throw):
            if fault := self._commands.fault(message.switch, message.command, message):
                detail = f"For {message.switch}, the command number {fault}."
                self._count(now_ms, "number_reused", (message.switch,), detail)
        elif isinstance(message, Authority):
            self._check_grant(device, message, now_ms)
        else:
            self._entitled[device].note(message)

    def received(self, train: str, message: Message, now_ms: int) -> None:
        if isinstance(message, Authority):
            self._entitled[train].received(message)
            self._speeds[train].received(message, self._seen.get(train), now_ms)

    def crew_lines(self, train: str, switch: str) -> None:
        """A crew may throw a hand switch under its own PTCEA, and under no other (X9)."""
        self._lined_by[switch] = train

    def look(self, trains: Sequence[Sighting], switches: Mapping[str, str], now_ms: int) -> None:
        """`switches` has each one's true position: "normal", "reverse" or "moving"."""
        self._check_throws(switches, now_ms)
        self._seen = {seen.train: seen for seen in trains}
        found: dict[tuple[str, tuple[str, ...]], str] = {}
        under = {seen.train: feet(seen.extent) for seen in trains}
        for seen in trains:
            train = seen.train
            if seen.is_stray:
                continue
            if place := first_outside(under[train], self._entitled[seen.belongs_to or train].feet):
                found["outside_ptcea", (train,)] = f"{train} is outside its PTCEA at {place}."
            for switch, needed in self._plan.switches_under(seen.extent):
                if switches[switch] != needed:
                    detail = f"{train} needs {switch} {needed}, and it is {switches[switch]}."
                    found["wrong_position", (train, switch)] = detail
            if fault := self._speeds[train].fault(seen, now_ms):
                found["overspeed", (train,)] = f"{train} is doing {fault}."
        for one, other in self._near_each_other(under):
            # The two parts of one train can run into each other, but follow the same path.
            parted = other == self._seen[one].belongs_to or one == self._seen[other].belongs_to
            if place := (meet if parted else self._clash)(under[one], under[other]):
                found["collision", (one, other)] = f"{one} and {other} collide at {place}."
        for (kind, subjects), detail in found.items():
            if (kind, subjects) not in self._lasting:
                self._count(now_ms, kind, subjects, detail)
        self._lasting = set(found)

    def lined(self) -> list[tuple[str, Extent]]:
        return [(train, each.extent) for train, each in self._entitled.items() if each.is_lined]

    def report(self, now_ms: int, kind: str, detail: str) -> None:
        """For a violation that was found some other way."""
        self._count(now_ms, kind, (), detail)

    def _check_grant(self, train: str, authority: Authority, now_ms: int) -> None:
        if fault := self._revisions.fault(train, authority.revision, authority):
            self._count(now_ms, "number_reused", (train,), f"For {train}, the revision {fault}.")
        mine = self._entitled[train]
        if not mine.granted(authority):
            return
        for other, theirs in self._entitled.items():
            if other != train and (place := self._clash(mine.feet, theirs.feet)):
                detail = f"The PTCEAs of {train} and {other} both have {place}."
                self._count(now_ms, "overlapping_ptceas", (train, other), detail)
        for switch, fault in self._proofs.faults(train, authority, self._positions, now_ms):
            detail = f"{train} was given track over {switch}, but {fault}."
            self._count(now_ms, "unproved_switch", (train, switch), detail)

    def _check_throws(self, switches: Mapping[str, str], now_ms: int) -> None:
        if switches == self._positions:
            return
        for switch, position in switches.items():
            if self._positions.get(switch, position) != position:
                crew = (
                    self._lined_by.get(switch)
                    if position == "moving"
                    else self._lined_by.pop(switch, None)
                )
                for train, entitled in self._entitled.items():
                    if train != crew and self._plan.legs_touched(switch, entitled.feet):
                        detail = f"{switch} moved under the PTCEA of {train}."
                        self._count(now_ms, "switch_moved", (train, switch), detail)
        self._positions = dict(switches)

    def _near_each_other(self, under: Mapping[str, list[Run]]) -> list[tuple[str, str]]:
        at: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for train, runs in under.items():
            for track, _ in runs:
                at["track", track][train] = None
                for zone in self._plan.zones_on.get(track, ()):
                    at["zone", zone][train] = None
        return sorted({pair for trains in at.values() for pair in combinations(trains, 2)})

    def _clash(self, one: list[Run], other: list[Run]) -> str | None:
        """Where two stretches share a foot, or lie in a zone on different paths (A1)."""
        if not one or not other:
            return None
        if place := meet(one, other):
            return place
        for zone in self._plan.zones_near(one):
            if mine := self._plan.legs_touched(zone, one) - COMMON_LEGS:
                theirs = self._plan.legs_touched(zone, other) - COMMON_LEGS
                if theirs and len(mine | theirs) > 1:
                    return f"the zone of {zone}"
        return None

    def _count(self, now_ms: int, kind: str, subjects: tuple[str, ...], detail: str) -> None:
        self.violations.append(Violation(now_ms, kind, subjects, detail))
