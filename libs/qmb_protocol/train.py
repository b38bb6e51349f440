"""Messages between the office and a train."""

from typing import Literal

from pydantic import Field

from qmb_protocol.base import Count, Message, Value
from qmb_rail.values import Extent, Id, Location, Mph, OnTrack, Position


class Restriction(Value):
    """Obeyed whatever its reason. 0 mph is a stop."""

    extent: Extent
    speed_mph: Mph
    reason: str
    id: str | None = None  # Of the bulletin, switch or obstruction.


class Bulletin(Value):
    """Form A is `speed`, and Form B is `work`. What it asks of a train is in its restrictions."""

    id: str
    kind: Literal["speed", "work", "out_of_service"]
    extent: Extent
    speed_mph: Mph | None = None
    starts_at_ms: Count | None = None
    ends_at_ms: Count | None = None
    employee_in_charge: str | None = None
    text: str = ""


class HandSwitch(Value):
    """A hand-throw switch that is reserved for this train alone, for its crew to line (X9)."""

    switch: Id
    position: Position


class JointLimits(Value):
    id: Id
    limits: Extent
    others: tuple[Id, ...]


class Continuation(Value):
    """A To limit at a boundary, which the train may pass only with a PTCEA from the other side."""

    boundary: Id
    territory: Id
    enters_at: Id


class Authority(Message):
    """A PTCEA, whole."""

    type: Literal["authority"] = "authority"
    revision: Count
    extent: Extent
    restrictions: tuple[Restriction, ...]
    rollup_period_s: int
    exits_at: Id | None = None
    leader_vital_rear: bool | None = None
    leader_from_at_ms: Count | None = None
    base_revision: Count = 0  # Rollups made under an earlier revision are void.
    bulletins: tuple[Bulletin, ...] = ()
    hand_switches: tuple[HandSwitch, ...] = ()
    reversing: bool = False
    track_and_time_until_ms: Count | None = None
    joint: JointLimits | None = None
    continues_in: Continuation | None = None

    @property
    def leaves_at(self) -> str | None:
        return self.continues_in.boundary if self.continues_in else self.exits_at


class Ack(Message):
    type: Literal["ack"] = "ack"
    revision: Count


class Rollup(Message):
    """Gives up the track behind `from`, from the moment that it is sent (A5)."""

    type: Literal["rollup"] = "rollup"
    revision: Count
    from_limit: Location = Field(alias="from")
    head: Location
    speed_mph: Mph
    vital: bool


class Poll(Message):
    type: Literal["poll"] = "poll"
    revision: Count


class PollReply(Message):
    type: Literal["poll_reply"] = "poll_reply"
    revision: Count
    extent: Extent
    exits_at: Id | None = None


class Shorten(Message):
    """Asks the train to accept a nearer To limit (A7)."""

    type: Literal["shorten"] = "shorten"
    revision: Count
    to: OnTrack


class ShortenReply(Message):
    type: Literal["shorten_reply"] = "shorten_reply"
    revision: Count
    accepted: bool


class SwitchConfirm(Message):
    type: Literal["switch_confirm"] = "switch_confirm"
    switch: Id
    position: Position


class PieceRequest(Message):
    """In a joint authority: asks for the track between two places, and gives up the rest (A13)."""

    type: Literal["piece_request"] = "piece_request"
    revision: Count
    from_limit: OnTrack = Field(alias="from")
    to: OnTrack
    head: OnTrack | None = None  # A gang has none.
