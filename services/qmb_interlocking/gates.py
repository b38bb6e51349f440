"""Boundaries with neighbouring territories, and the control block that each pair shares (A17).

Only the side that has the turn may line a train toward the boundary, and only that side can pass
the turn on. It is a count that both sides store: even for the side that decides, odd for the other.
A train is lined out once the neighbour has accepted it, by reserving track for it there.
"""

from qmb_interlocking.records import Movement
from qmb_protocol.answers import Hold
from qmb_protocol.office import Handover
from qmb_rail import extents
from qmb_rail.graph import way_of
from qmb_rail.layout import Neighbour
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_runtime.ledger import Every, Ledger


class Gate:
    def __init__(self, neighbour: Neighbour, territory: Territory, ledger: Ledger) -> None:
        self.neighbour = neighbour
        self.hold = Hold(kind="neighbour", id=neighbour.boundary)
        self.heard: Handover | None = None
        self.said: Handover | None = None
        self.repeat = Every(territory.settings.office_repeat_s)
        self.turn_began_ms = ledger.now_ms
        self._territory = territory
        self._ledger = ledger
        self._counter = f"turn/{neighbour.boundary}"
        self._doorstep = territory.graph.rest(territory.graph.entrance(neighbour.boundary))
        ((self._block, self._inward),) = territory.blocks.along((self._doorstep,))

    @property
    def turn(self) -> int:
        return self._ledger.last_number(self._counter)

    @property
    def has_turn(self) -> bool:
        return (self.turn % 2 == 0) == self.neighbour.decides

    @property
    def word(self) -> Handover | None:
        """What the neighbour last said, unless that is too old to act on."""
        heard, now_ms = self.heard, self._ledger.now_ms
        return (
            heard if heard and self._territory.settings.is_fresh(heard.sent_at_ms, now_ms) else None
        )

    def set_turn(self, turn: int) -> None:
        self._ledger.set_number(self._counter, turn)
        self.turn_began_ms = self._ledger.now_ms
        side = self._territory.id if self.has_turn else self.neighbour.territory
        why = f"Only {side} may line trains toward it."
        self._ledger.note("turn_passed", self.neighbour.boundary, why, turn=turn)

    def is_faced_by(self, extent: Extent) -> bool:
        return any(
            block is self._block and span.forward != self._inward.forward
            for block, span in self._territory.blocks.along(extent)
        )

    def lets_out(self, movement: Movement) -> bool:
        return (
            movement.exits_at == self.neighbour.boundary and movement.reserved_ft >= movement.end_ft
        )

    def lets_in(self, movement: Movement) -> bool:
        """From when track is reserved for it until it has given back the first foot."""
        reserved = movement.reserved
        return (
            bool(reserved)
            and way_of(reserved[0]) == way_of(self._doorstep)
            and extents.rear(reserved) == extents.rear((self._doorstep,))
        )
