"""What the REST API answers with."""

from typing import Any, Generic, Literal, TypeVar

from pydantic import Field

from qmb_protocol.base import Value
from qmb_protocol.readings import CircuitState
from qmb_protocol.train import Bulletin, Continuation, HandSwitch, Restriction
from qmb_rail.values import Extent, Indication, Location, Method, OnTrack, TrainClass

Item = TypeVar("Item")
HazardKind = Literal["broken_rail", "rollout", "loss_of_shunt", "circuit_failed", "circuit_unknown"]
HolderKind = Literal["train", "gang", "cars"]


class Refusal(Value):
    """A call that was turned down, and why. `code` is stable; `detail` is for a dispatcher."""

    status: int = 409
    code: str
    detail: str
    candidates: tuple[OnTrack, ...] | None = None


def not_found(kind: str, name: str) -> Refusal:
    return Refusal(status=404, code=f"unknown_{kind}", detail=f"There is no {kind} {name}.")


def invalid(code: str, detail: str) -> Refusal:
    return Refusal(status=422, code=code, detail=detail)


RECOVERING = Refusal(
    code="recovering",
    detail="The office was restored, and waits for its trains and their PTCEAs to be confirmed.",
)


class Page(Value, Generic[Item]):
    items: tuple[Item, ...]
    next: str | None = None


class Hold(Value):
    """What keeps a To limit where it is. `id` names the train, switch, bulletin and so on."""

    kind: str
    id: str | None = None


class TrainView(Value):
    """A train, a work gang or a standing cut of cars."""

    id: str
    name: str
    kind: HolderKind
    train_class: TrainClass = Field(alias="class")
    length_ft: int
    vital_rear: bool
    poison_inhalation: bool
    destination: Location | None
    state: Literal["outside", "in_territory", "left"]
    communicating: bool
    enforcing: bool
    pulled_apart: bool
    revision: int
    extent: Extent
    head: Location | None = Field(description="As last reported. Not vital.")
    speed_mph: float = Field(description="As last reported. Not vital.")


class AuthorityView(Value):
    train: str
    revision: int = Field(description="The newest, which may be that of a request to shorten.")
    extent: Extent
    restrictions: tuple[Restriction, ...]
    acknowledged: bool
    rollup_period_s: int
    exits_at: str | None
    held_by: Hold
    why_held: str = Field(description="`held_by`, in words.")
    shortening_to: OnTrack | None = Field(description="The To limit that the train is asked for.")
    bulletins: tuple[Bulletin, ...]
    hand_switches: tuple[HandSwitch, ...]
    by_voice: bool
    reversing: bool
    track_and_time_until_ms: int | None
    joint_authority: str | None
    continues_in: Continuation | None = None


class RouteView(Value):
    id: str
    train: str
    state: Literal["waiting", "lining", "lined", "cancelling", "cancelled"]
    extent: Extent
    exits_at: str | None


class Cancellation(Value):
    train: str
    settled: bool = Field(description="False while the train has yet to answer.")
    routes: tuple[RouteView, ...]


class SwitchView(Value):
    id: str
    position: Indication
    locked_by: tuple[str, ...]
    reserved_by: tuple[str, ...] = Field(description="Trains whose lock awaits the indication.")
    blocked: bool


class BlockView(Value):
    """A dispatcher's block, on a switch or on track."""

    id: str
    switch: str | None = None
    extent: Extent = ()
    reason: str


class Permission(Value):
    train: str
    speed_mph: float | None = None


class BulletinView(Bulletin):
    permissions: tuple[Permission, ...] = ()


class JointView(Value):
    id: str
    limits: Extent
    members: tuple[str, ...]


class RollupProposal(Value):
    """What a rollup by voice would give back. Nothing has changed yet."""

    id: str
    train: str
    from_limit: Location = Field(alias="from")
    gives_back: Extent
    circuits_not_clear: dict[str, CircuitState]


class CircuitView(Value):
    id: str
    state: CircuitState = Field(description="A broken rail stays so until it is restored.")
    reading: CircuitState = Field(description="What its ends say now.")
    hazards: tuple[HazardKind, ...]
    blocks: tuple[bool, ...] | None = Field(
        description="A VBTC's virtual blocks, from its first WIU's end. True is clear."
    )
    vb_mode: bool = Field(description="False for a VBTC that has fallen back to a plain circuit.")
    break_near: OnTrack | None = Field(description="An estimate. Not vital.")
    break_toward: tuple[str, ...] = Field(
        description="For a broken rail, the WIUs on whose side of any train the break lies."
    )


class ObstructionView(Value):
    id: str
    extents: tuple[Extent, ...]
    reason: str


class RecoveringTrain(Value):
    id: str
    listed: bool = Field(description="Whether it is on the dispatcher's list.")
    stored_extent: Extent | None = Field(description="Its PTCEA in the backup, if that has it.")
    extent: Extent | None = Field(description="Its PTCEA as confirmed, if it has been.")
    confirmed_by: Literal["train", "dispatcher"] | None


class RecoveryView(Value):
    recovering: bool
    trains: tuple[RecoveringTrain, ...]
    waiting_for: tuple[str, ...] = Field(description="In words. It ends when there is nothing.")


class AlarmView(Value):
    id: str
    kind: str
    subject: str
    detail: str
    raised_at_ms: int
    acknowledged: bool = False


class DropCount(Value):
    """Messages that a service has dropped for one reason since it started, and the last of them."""

    service: str
    reason: str
    count: int
    last_topic: str
    last_detail: str


class ClockView(Value):
    now_ms: int
    speed: float


class KeyView(Value):
    key: str


class Problem(Value):
    """An RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str = Field(description="For a dispatcher.")
    candidates: tuple[OnTrack, ...] | None = Field(
        default=None, description="The places that an ambiguous milepost could mean."
    )


class TerritoryView(Value):
    id: str
    name: str
    method: Method
    version: int


class Event(Value):
    """An entry of the journal."""

    territory: str
    service: str
    seq: int
    at_ms: int
    actor: str
    kind: str
    subject: str
    why: str
    detail: dict[str, Any]
