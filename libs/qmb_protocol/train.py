"""Messages between the office and a train."""

from typing import Literal

from pydantic import Field

from qmb_protocol.base import Count, Message, Value
from qmb_rail.values import Extent, Id, Location, Mph


class Restriction(Value):
    """Obeyed whatever its reason. 0 mph is a stop."""

    extent: Extent
    speed_mph: Mph
    reason: str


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
