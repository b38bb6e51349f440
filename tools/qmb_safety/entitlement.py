"""What a train may believe that it holds, going only by the messages that were sent."""

from qmb_protocol.train import Authority, Rollup
from qmb_rail.values import Extent, Location, Outside
from qmb_safety.geometry import Plan, Run, feet


class Entitlement:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._revision = -1
        self._exits_at: str | None = None
        self._given_up: list[Location] = []  # From limits that the office has yet to confirm.
        self.extent: Extent = ()
        self.feet: list[Run] = []

    def granted(self, authority: Authority) -> bool:
        """Whether the authority was news."""
        if authority.revision <= self._revision:
            return False
        self._revision, self._exits_at = authority.revision, authority.exits_at
        self._set(authority.extent)
        pending, self._given_up = self._given_up, []
        # On a ring, a limit that the office has taken comes round again at the PTCEA's far end.
        confirmed = [n for n, at in enumerate(pending) if self._after(at) == self.extent]
        for place in pending[max(confirmed, default=-1) + 1 :]:
            self._give_up(place)
        return True

    def rolled_up(self, rollup: Rollup) -> None:
        """A train has given the track up once it sends the rollup, heard or not (A5)."""
        self._give_up(rollup.from_limit)

    def _give_up(self, place: Location) -> None:
        rest = self._after(place)
        if rest is not None and rest != self.extent:
            self._given_up.append(place)
            self._set(rest)

    def _after(self, place: Location) -> Extent | None:
        if isinstance(place, Outside):
            return () if place.boundary == self._exits_at else None
        return self._plan.beyond(self.extent, place)

    def _set(self, extent: Extent) -> None:
        self.extent, self.feet = extent, feet(extent)
