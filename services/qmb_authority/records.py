"""What the authority service stores."""

from typing import Literal

from qmb_protocol.answers import BulletinView, Hold, HolderKind, Refusal
from qmb_protocol.base import Value
from qmb_protocol.office import Claim, Doubt, Hazard, Holding, Report, Stage
from qmb_protocol.requests import TrainList
from qmb_protocol.train import Authority
from qmb_rail import extents
from qmb_rail.values import Extent, Location, OnTrack, Outside, TrainClass
from qmb_runtime.ledger import Record


class Terms(Value):
    """What a train is, and how it may move. A claim can change these along with its track."""

    length_ft: int
    vital_rear: bool = False
    poison_inhalation: bool = False
    destination: Location | None = None
    reversing: bool = False
    until_ms: int | None = None  # Of its track and time.


class Pending(Value):
    """A claim, and what follows from it once the interlocking grants it."""

    claim: Claim
    why: str
    terms: Terms
    head_ft: int | None = None  # If it is not to stay as it is.
    splits_from: str | None = None
    front_vital_rear: bool = False
    absorbs: str | None = None
    is_a_piece: bool = False  # Its holder takes what it can get, so nothing is refused.
    exits_at: str | None = None
    was_known: bool = False  # It is registered again after a restore, and explains no rollout.


class Shortening(Value):
    """A request to the train that has yet to be answered (A7)."""

    revision: int
    to_ft: int


class Proposal(Value):
    """The first step of a rollup by voice (A9)."""

    id: str
    from_ft: int
    base_revision: int


class Train(Record):
    """Or a gang, or a cut of cars. It is kept after it leaves, so revisions never restart (A2)."""

    table = "trains"

    name: str = ""
    kind: HolderKind = "train"
    train_class: TrainClass = "freight"
    terms: Terms
    room_ft: int = 0
    enters_at: str | None = None
    joint: str | None = None

    stage: Stage
    run: int
    serial: int = 0

    ptcea: Authority
    from_ft: int = 0
    acknowledged: int = 0
    unanswered: int = 0  # A revision that a gang, or a train that has left, never acknowledged.
    held_by: Hold = Hold(kind="route_end")
    shortening: Shortening | None = None
    # The crew may still think that it can line a hand-throw switch, until it has this revision.
    hands_off_revision: int = 0
    turned_revision: int = 0  # That of its last change of ends.

    # From its last rollup.
    rollup_stamp: tuple[int, int] = (0, 0)
    head_ft: int = 0
    speed_mph: float = 0
    reported_at_ms: int = 0
    head_is: Literal["exact", "furthest", "unsure"] = "unsure"
    from_at_ms: int = 0
    from_is_vital: bool = False

    # Its failures.
    communicating: bool = True
    enforcing: bool = True
    pulled_apart: bool = False
    proposal: Proposal | None = None

    # Its dealings with the interlocking.
    lining_seen: int = 0
    retreat_seen: int = 0
    doubts: tuple[Doubt, ...] = ()
    pending: Pending | None = None
    party_to: str | None = None  # The train whose pending split or join will change this one.
    answers_with_joint: bool = False
    ticket: str | None = None  # The call that is waiting for the claim's outcome.
    refusal: Refusal | None = None
    signed_off: bool = False  # The interlocking knows that it has left.

    @property
    def extent(self) -> Extent:
        return self.ptcea.extent

    @property
    def to_ft(self) -> int:
        return self.from_ft + extents.length_ft(self.extent)

    @property
    def length_ft(self) -> int:
        return self.terms.length_ft

    @property
    def revision(self) -> int:
        return self.shortening.revision if self.shortening else self.ptcea.revision

    @property
    def by_voice(self) -> bool:
        return not (self.communicating and self.enforcing)

    @property
    def is_moving(self) -> bool:
        """As far as we know. A train worked by voice is stopped when the dispatcher says so."""
        return self.speed_mph > 0 and not self.by_voice

    @property
    def is_frozen(self) -> bool:
        """Its limits must stay as they are until the interlocking has answered a claim."""
        return self.pending is not None or self.party_to is not None

    @property
    def takes_routes(self) -> bool:
        return self.kind == "train" and self.terms.until_ms is None

    def part(self, start_ft: int, end_ft: int | None = None) -> Extent:
        """Of its PTCEA, between two distances along its run."""
        end_ft = self.to_ft if end_ft is None else end_ft
        return extents.cut(self.extent, start_ft - self.from_ft, end_ft - self.from_ft)

    def place(self, at_ft: int) -> OnTrack:
        behind = self.part(self.from_ft, at_ft)
        return extents.front(behind) if behind else extents.rear(self.extent)

    @property
    def head(self) -> Location | None:
        """As last reported."""
        if self.stage == "left" or self.kind == "gang":
            return None
        if self.ptcea.exits_at and self.head_ft > self.to_ft:
            return Outside(self.ptcea.exits_at, self.head_ft - self.to_ft)
        if self.enters_at and self.head_ft <= self.from_ft == 0:
            return Outside(self.enters_at, -self.head_ft)
        return self.place(self.head_ft) if self.extent else None

    @property
    def holding(self) -> Holding:
        both_ways = not self.takes_routes or self.joint is not None or self.terms.reversing
        report = Report(
            head_ft=self.head_ft,
            at_ms=self.reported_at_ms,
            speed_mph=self.speed_mph,
            is_exact=self.head_is == "exact",
        )
        return Holding(
            train=self.id,
            serial=self.serial,
            run=self.run,
            stage=self.stage,
            train_class=self.train_class,
            takes_routes=self.takes_routes,
            moves_both_ways=both_ways,
            length_ft=0 if self.pulled_apart else self.length_ft,
            report=None if both_ways or self.head_is == "unsure" else report,
            room_ft=self.room_ft,
            enters_at=self.enters_at,
            exits_at=self.ptcea.exits_at,
            destination=self.terms.destination,
            extent=self.extent,
            from_ft=self.from_ft,
            head_ft=self.head_ft,
            claim=self.pending.claim if self.pending else None,
            was_known=bool(self.pending and (self.pending.splits_from or self.pending.was_known)),
            lining_seen=self.lining_seen,
            awaits_train=bool(self.shortening) or self.acknowledged < self.hands_off_revision,
        )


class Obstruction(Record):
    """Track on which a train has been reported without a PTCEA for it (A5, A18)."""

    table = "obstructions"

    extents: tuple[Extent, ...]
    reason: str

    @property
    def spans(self) -> Extent:
        return tuple(span for extent in self.extents for span in extent)


class IssuedBulletin(Record):
    table = "bulletins"

    view: BulletinView
    in_force: bool


class Joint(Record):
    """Limits that its members share, and that no other train may enter (A13)."""

    table = "joints"

    limits: Extent


class Hazards(Record):
    """What the circuit service last said. It is kept, so that no silence lifts a restriction."""

    table = "hazards"

    revision: int
    hazards: tuple[Hazard, ...]


class Word(Value):
    """The PTCEA that a train holds after a restore, and who says so."""

    extent: Extent
    exits_at: str | None
    by: Literal["train", "dispatcher"]
    is_forced: bool = False


class Recovery(Record):
    """Its id is the time of the restore."""

    table = "recoveries"

    quiet_at_ms: int
    listed: TrainList | None = None
    heard: tuple[str, ...] = ()  # On the radio.
    replied: tuple[str, ...] = ()  # To a poll, once it was quiet.
    words: dict[str, Word] = {}
    is_over: bool = False
