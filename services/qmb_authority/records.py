"""What the authority service stores."""

from qmb_protocol.answers import Hold, Refusal
from qmb_protocol.office import Claim, Doubt, Holding, Stage
from qmb_protocol.train import Authority
from qmb_rail import extents
from qmb_rail.values import Extent, Location, TrainClass
from qmb_runtime.ledger import Record


class Train(Record):
    """It is kept after the train has left, so that its revisions never restart (A2)."""

    table = "trains"

    name: str = ""
    train_class: TrainClass
    length_ft: int
    vital_rear: bool
    room_ft: int
    enters_at: str | None = None
    destination: Location | None = None

    stage: Stage
    run: int
    serial: int

    ptcea: Authority
    from_ft: int = 0
    first_revision: int = 0  # Rollups with a revision before this belong to an earlier run (A5).
    acknowledged: int = 0
    held_by: Hold = Hold(kind="route_end")

    # From its last rollup.
    head_ft: int = 0
    speed_mph: float = 0
    reported_at_ms: int = 0
    from_at_ms: int = 0
    from_is_vital: bool = False

    # Its dealings with the interlocking.
    lining_seen: int = 0
    doubts: tuple[Doubt, ...] = ()
    claim: Claim | None = None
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
    def holding(self) -> Holding:
        return Holding(
            train=self.id,
            serial=self.serial,
            run=self.run,
            stage=self.stage,
            train_class=self.train_class,
            room_ft=self.room_ft,
            enters_at=self.enters_at,
            destination=self.destination,
            extent=self.extent,
            from_ft=self.from_ft,
            head_ft=self.head_ft,
            claim=self.claim,
            lining_seen=self.lining_seen,
        )


class Obstruction(Record):
    """Track on which a train has been reported without a PTCEA for it (A5, A18)."""

    table = "obstructions"

    extents: tuple[Extent, ...]
    reason: str

    @property
    def spans(self) -> Extent:
        return tuple(span for extent in self.extents for span in extent)
