"""Messages between the office's own services. They are private, and carry state, not steps.

Distances named `_ft` here are measured along one run of one train, from the rear of its footprint
or the boundary at which it enters. Unlike a location, such a distance is not ambiguous on a ring.
"""

from typing import Literal

from qmb_protocol.answers import HazardKind, Hold, Refusal
from qmb_protocol.base import Message, Value
from qmb_protocol.readings import CircuitState
from qmb_protocol.train import HandSwitch
from qmb_protocol.wayside import RelayedStatus
from qmb_rail import extents
from qmb_rail.values import Extent, Location, Position, Span, TrainClass

Stage = Literal["registering", "active", "left"]


class Claim(Value):
    """Track that is to become a PTCEA other than by a route, once it has its zones (A2).

    Granting it ends the train's routes. Nothing else about the PTCEA changes while it is open.
    """

    number: int
    run: int
    from_ft: int
    extent: Extent
    is_occupied: bool  # If so its switches are taken as they lie. If not, they are lined first.

    @property
    def to_ft(self) -> int:
        return self.from_ft + extents.length_ft(self.extent)


class Report(Value):
    """Where a train's head was, or at the furthest could have been, at some moment."""

    head_ft: int
    at_ms: int
    speed_mph: float
    is_exact: bool


class Holding(Value):
    """What the authority service has committed about one train, gang or cut of cars."""

    train: str
    serial: int  # Rises with every change, and never restarts.
    run: int  # A new one starts with each registration and each change of ends.
    stage: Stage
    train_class: TrainClass
    takes_routes: bool
    moves_both_ways: bool
    length_ft: int  # 0 if there is no one body of known length to shunt the circuits.
    room_ft: int
    enters_at: str | None = None
    exits_at: str | None = None
    destination: Location | None = None
    extent: Extent
    from_ft: int
    head_ft: int
    report: Report | None = None  # Without one, it may be anywhere in its PTCEA.
    claim: Claim | None = None
    was_known: bool = False  # It is no newcomer: it is splitting off, or being recovered.
    lining_seen: int
    awaits_train: bool  # It has been asked to give something up, and has yet to answer.

    @property
    def to_ft(self) -> int:
        return self.from_ft + extents.length_ft(self.extent)


class Closure(Value):
    """Track that is out of service, or within joint limits."""

    kind: Literal["bulletin", "joint_authority"]
    id: str
    spans: tuple[Span, ...]
    open_to: tuple[str, ...] = ()


class Holdings(Message):
    type: Literal["holdings"] = "holdings"
    holdings: tuple[Holding, ...]
    complete: bool  # Whether every train in the territory is listed.
    obstructed: tuple[Span, ...]
    closures: tuple[Closure, ...]
    is_recovering: bool = False  # It is from a backup, and the trains may be anywhere (R1).


class CrewReport(Message):
    """A crew's word on how a hand-throw switch lies. The crew repeats it until it takes effect."""

    type: Literal["crew_report"] = "crew_report"
    train: str
    switch: str
    position: Position


class Doubt(Value):
    """A zone that is locked for a train, but whose switch has no indication to match (X8)."""

    switch: str
    enter_ft: int
    leave_ft: int


class Verdict(Value):
    """The interlocking's answer to a claim. It is closed once the outcome has come back to it."""

    claim: int
    state: Literal["waiting", "granted", "refused", "closed"]
    refusal: Refusal | None = None
    doubts: tuple[Doubt, ...] = ()


class Retreat(Value):
    """The interlocking wants back what it has lined beyond some distance (A7, X7)."""

    revision: int  # That of the first lining to say so.
    to_ft: int
    asks_train: bool


class Lining(Value):
    """What the interlocking has committed about one train."""

    train: str
    revision: int  # Rises with every change, and never restarts.
    run: int
    verdict: Verdict | None = None
    has_left: bool = False
    start_ft: int = 0
    extent: Extent = ()
    exits_at: str | None = None
    doubts: tuple[Doubt, ...] = ()
    hand_switches: tuple[HandSwitch, ...] = ()
    retreat: Retreat | None = None
    held_by: Hold = Hold(kind="route_end")

    @property
    def end_ft(self) -> int:
        return self.start_ft + extents.length_ft(self.extent)


class Linings(Message):
    type: Literal["linings"] = "linings"
    linings: tuple[Lining, ...]


class Handover(Message):
    """What an interlocking has committed about a boundary, for its neighbour there (A17)."""

    type: Literal["handover"] = "handover"
    territory: str
    boundary: str
    decides: bool
    turn: int  # It never restarts.
    is_facing: bool  # A train is lined, or stands, toward the boundary in the shared block.
    wants: bool  # The turn.
    coming: tuple[str, ...]  # The trains lined out, in order, and then one that asks to be.
    accepted: tuple[str, ...]  # The trains lined in, in order.


class Hazard(Value):
    """A circuit that is to be run at restricted speed."""

    kind: HazardKind
    circuit: str
    but_for: str | None = None  # A train that has lost shunt is no danger to itself.


class Circuits(Message):
    """Every circuit that is not listed is clear, and has been for long enough (X3, X5)."""

    type: Literal["circuits"] = "circuits"
    not_clear: dict[str, CircuitState]
    newly_clear: tuple[str, ...]
    hazards: tuple[Hazard, ...]
    revision: int  # Of the hazards. It never restarts.


class Statuses(Message):
    type: Literal["statuses"] = "statuses"
    statuses: tuple[RelayedStatus, ...]
    breaks: tuple[str, ...] = ()  # Circuits that have shown a broken rail, and are not yet latched.
