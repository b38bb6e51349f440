"""What the interlocking stores. Distances are along a train's run, as in the office's messages."""

from collections.abc import Container

from qmb_protocol.answers import BlockView, Hold, RouteView
from qmb_protocol.base import Value
from qmb_protocol.office import Holding, Lining, Retreat, Verdict
from qmb_rail import extents
from qmb_rail.graph import Way
from qmb_rail.values import Extent, Position
from qmb_runtime.ledger import Record


class Route(Value):
    number: int
    start_ft: int
    extent: Extent
    exits_at: str | None
    vetted_ft: int = 0  # As far as this it has passed the deadlock check, or been forced (X10).
    cancelled: bool = False  # It keeps its track until the authority service has let go of it.

    @property
    def id(self) -> str:
        return f"R{self.number}"

    @property
    def end_ft(self) -> int:
        return self.start_ft + extents.length_ft(self.extent)


class Movement(Record):
    """One train and its routes. It is kept after the train has left, to outrank late messages."""

    table = "movements"

    holding: Holding
    routes: tuple[Route, ...] = ()
    reserved_ft: int = 0  # Up to here its zones and direction are kept from other trains,
    lined_ft: int = 0  # and up to here its switches are locked as well.
    waits_for: Hold | None = None
    retreat: Retreat | None = None
    waiting_calls: dict[str, tuple[RouteView, ...]] = {}  # Answered once that has been seen.
    verdict: Verdict | None = None
    claimed_at_ms: int = 0
    lining: Lining

    @property
    def end_ft(self) -> int:
        return max([self.holding.to_ft, *(route.end_ft for route in self.routes[-1:])])

    @property
    def exits_at(self) -> str | None:
        return self.holding.exits_at or (self.routes[-1].exits_at if self.routes else None)

    @property
    def plan(self) -> Extent:
        """From its From limit to the end of its last route."""
        to_ft = self.holding.to_ft
        ahead = (extents.cut(route.extent, to_ft - route.start_ft) for route in self.routes)
        return extents.join(self.holding.extent, *ahead)

    def may_run(self, ways: Container[Way]) -> bool:
        """A quick way to rule out most trains."""
        claim = self.holding.claim
        paths = (
            self.holding.extent,
            claim.extent if claim else (),
            *(r.extent for r in self.routes),
        )
        return any((span.track, span.forward) in ways for path in paths for span in path)

    def part(self, start_ft: int, end_ft: int) -> Extent:
        from_ft = self.holding.from_ft
        return extents.cut(self.plan, start_ft - from_ft, end_ft - from_ft)

    @property
    def reserved(self) -> Extent:
        return self.part(self.holding.from_ft, max(self.reserved_ft, self.holding.to_ft))


class Lock(Record):
    """One train's hold on one zone, from its reservation to its release."""

    table = "locks"

    zone: str
    train: str
    run: int
    gate_ft: int  # Where the train waits if this zone, or one lined with it, is not ready.
    enter_ft: int
    leave_ft: int
    paths: tuple[str, ...]
    position: Position | None  # None unless the train passes over a switch's points.
    proved: bool = False  # The switch has indicated that position (X2).
    in_use: bool = False  # The authority service may have granted this zone.
    spent: bool = False  # The train has done with it, and it awaits only its circuit (X5).
    reserved_at_ms: int = 0
    confirmed: bool = False  # The crew has said that its hand-throw switch lies right (X9).

    @property
    def holds_switch(self) -> bool:
        return self.proved or self.in_use


class Command(Record):
    """The newest throw command for a switch."""

    table = "commands"

    number: int
    position: Position
    moves: bool  # False if it only confirms how the switch lies, to get a fresh echo.
    issued_ms: int
    expires_ms: int
    done: bool = False


class Block(Record):
    """A dispatcher's block (A16)."""

    table = "blocks"

    view: BlockView
