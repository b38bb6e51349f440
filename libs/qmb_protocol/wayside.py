"""Messages to, from and about the wayside."""

from typing import Annotated, Literal, cast

from pydantic import BeforeValidator, ConfigDict

from qmb_protocol.base import Count, Message, Value
from qmb_rail.values import Id, Indication, Position


def _known_position(value: object) -> object:
    return value if value in ("normal", "reverse") else "unknown"


def _known_bit(value: object) -> object:
    return value if value in (True, False) else None


Bit = Annotated[bool | None, BeforeValidator(_known_bit)]
"""True, false, 1 or 0. Anything else, such as "yes", is unknown."""


def _known_current(value: object) -> object:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return value if is_number and abs(cast(float, value)) < 1000 else None


Current = Annotated[float | None, BeforeValidator(_known_current)]


class SwitchReport(Value):
    model_config = ConfigDict(extra="allow")

    # A position that we cannot read must displace the last good one, not be dropped behind it.
    position: Annotated[Indication, BeforeValidator(_known_position)] = "unknown"
    command: Count = 0


class CircuitReport(Value):
    """One WIU's view of a circuit. Which fields it has depends on the circuit's kind."""

    model_config = ConfigDict(extra="allow")

    clear: Bit = None
    tx: Bit = None
    rx: Bit = None
    vb_mode: Bit = None
    blocks: tuple[Bit, ...] | None = None
    signals: tuple[Bit, ...] | None = None
    tx_a: Current = None
    rx_a: Current = None


class Status(Message):
    """A wayside status message (WSM). Unknown fields are kept, to be relayed as they were sent."""

    model_config = ConfigDict(extra="allow")

    type: Literal["status"] = "status"
    switches: dict[Id, SwitchReport] = {}
    circuits: dict[Id, CircuitReport] = {}

    def says_the_same_as(self, other: "Status") -> bool:
        # A repeat usually shares the very objects, and a tuple does not look inside those.
        return (self.circuits, self.switches) == (other.circuits, other.switches)

    def is_a_copy_of(self, other: "Status") -> bool:
        """But for its stamps. Equal would not do: to Python, 1 and true are equal."""
        shares = self.circuits is other.circuits and self.switches is other.switches
        return shares and self.__pydantic_extra__ is other.__pydantic_extra__


class RelayedStatus(Status):
    """It keeps the WIU's own `sent_at_ms`, so relaying never makes it look fresher (W3)."""

    wiu: Id

    @classmethod
    def of(cls, status: Status, wiu: str) -> "RelayedStatus":
        if (
            status.model_extra and "wiu" in status.model_extra
        ):  # Only the topic may say who sent it.
            return cls.model_validate({**dict(status), "wiu": wiu})
        return status.as_a(cls, wiu=wiu)


class Wayside(Message):
    type: Literal["wayside"] = "wayside"
    statuses: tuple[RelayedStatus, ...]


class Throw(Message):
    type: Literal["throw"] = "throw"
    switch: Id
    position: Position
    command: Count
    expires_at_ms: Count
