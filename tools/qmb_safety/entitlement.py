"""What a train may believe that it holds, going only by the messages that were sent."""

from qmb_protocol.base import Message
from qmb_protocol.train import Authority, PieceRequest, Rollup, Shorten, ShortenReply
from qmb_rail.values import Extent, Location, OnTrack, Outside
from qmb_safety.geometry import Plan, Run, feet


def _front(extent: Extent) -> OnTrack:
    return OnTrack(extent[-1].track, extent[-1].to_ft)


class Entitlement:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._revision = -1
        self._base_revision = 0
        self._exits_at: str | None = None
        self._given_up: list[Location] = []  # From limits that the office has yet to confirm.
        self._asked: dict[int, OnTrack] = {}
        self._has_radio = False
        # Track that the office took from the front without consent. The train counts on it still.
        self._unheard: dict[int, Extent] = {}
        self.is_lined = False  # It has been extended along a route, and does not merely stand.
        self.extent: Extent = ()
        self.feet: list[Run] = []

    def granted(self, authority: Authority) -> bool:
        """Whether the authority was news."""
        if authority.revision <= self._revision:
            return False
        pending, self._given_up = self._given_up, []
        is_extended = bool(authority.extent) and (
            not self.extent or self._plan.beyond(self.extent, _front(authority.extent)) is None
        )
        self.is_lined |= is_extended and authority.joint is None
        if authority.base_revision != self._base_revision:
            pending, self.is_lined = [], False
        elif self._has_radio and (lost := self._lost_in(authority)):
            self._unheard[authority.revision] = lost
        self._revision, self._exits_at = authority.revision, authority.leaves_at
        self._base_revision = authority.base_revision
        self._set(authority.extent)
        # On a ring, a limit that the office has taken comes round again at the PTCEA's far end.
        confirmed = [n for n, at in enumerate(pending) if self._after(at) == self.extent]
        for place in pending[max(confirmed, default=-1) + 1 :]:
            self._give_up(place)
        return True

    def received(self, authority: Authority) -> None:
        self._has_radio = True
        self._unheard = {n: lost for n, lost in self._unheard.items() if n > authority.revision}
        self._set(self.extent)

    def note(self, message: Message) -> None:
        """A train has given track up once it says so, whether or not it is heard (A5, A7, A13)."""
        match message:
            case Rollup() if message.revision >= self._base_revision:
                self._give_up(message.from_limit)
            case Shorten():
                self._asked[message.revision] = message.to
            case ShortenReply(accepted=True) if message.revision > self._revision:
                if message.revision in self._asked:
                    self._revision, self._exits_at = message.revision, None
                    self._end_at(self._asked[message.revision])
            case PieceRequest() if message.revision == self._revision:
                self._end_at(message.to)
                self._set(self._after(message.from_limit) or self.extent)

    def _lost_in(self, authority: Authority) -> Extent:
        by_voice = any(each.reason == "voice" for each in authority.restrictions)
        if by_voice or not authority.extent:
            return ()
        lost = self._plan.beyond(self.extent, _front(authority.extent)) or ()
        # On a ring, the new front may just have come round to track that was rolled up.
        rear = OnTrack(authority.extent[0].track, authority.extent[0].from_ft)
        return lost if self._plan.beyond(lost, rear) is None else ()

    def _end_at(self, place: OnTrack) -> None:
        self._set(self._plan.short_of(self.extent, place) or self.extent)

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
        self.extent = extent
        self.feet = feet((*extent, *(span for lost in self._unheard.values() for span in lost)))
