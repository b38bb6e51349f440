"""A whole train: the crew drives, and the onboard computer steps in if they do not (O1)."""

from collections.abc import Callable, Mapping, Sequence

from qmb_protocol.base import Message
from qmb_protocol.train import HandSwitch
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, OnTrack, Span
from qmb_safety.sighting import Sighting
from qmb_sim.train.body import Body
from qmb_sim.train.brakeman import Brakeman
from qmb_sim.train.consist import Consist
from qmb_sim.train.limits import Limits
from qmb_sim.train.onboard import Onboard

MOVE_OFF_MPH = 3  # A crew does not start a train only to creep up the last few feet.
THERE_FT = 100
SIGHT_FT = 1500  # Twice what a train needs to stop from restricted speed, and too little at more.


class Train:
    """Left to itself it runs as far as it may. After a reverse move, it stays where it is."""

    def __init__(
        self,
        id: str,
        territory: Territory,
        consist: Consist,
        start: str | Extent,
        send: Callable[[Message], None],
        throw: Callable[[HandSwitch], None],
    ) -> None:
        self.id = id
        self.body = Body(territory.graph, territory.settings, consist, start)
        self.onboard = Onboard(territory, self.body, send)
        self.brakeman = Brakeman(territory, self.body, self.onboard, send, throw)
        self.crew_heeds_warnings = True
        self.is_held = False  # The crew has been told to stop and stay.
        self.failure: str | None = None  # The kind that it is suffering now.
        self.slowed_by = ""  # What kept it below full throttle in the last step, if not the track.
        self.is_through = False  # It is driven together with its parts in other territories.
        self.has_next = False  # A PTCEA in the territory ahead.
        self.penalties = 0
        self._in_penalty = False
        self._backing = False
        self._bound_for: OnTrack | None = None
        self._reversed_at_revision = 0

    def drive_to(self, place: OnTrack, *, backing: bool = False) -> None:
        """Within track and time, or a joint authority. It stays there afterwards."""
        self._bound_for, self._backing, self.is_held = place, backing, False

    def step(self, switches: Mapping[str, str], strays: Sequence[Span], now_ms: int) -> None:
        self.body.run(self.decide(switches, strays, now_ms), switches)
        self.report(now_ms)

    def decide(self, switches: Mapping[str, str], strays: Sequence[Span], now_ms: int) -> float:
        """The speed that it is to have after the next step."""
        body, limits = self.body, self.onboard.limits
        permitted_mph = self._drive(limits, switches, now_ms) if limits else 0
        if not limits and self.brakeman.is_throwing:
            self.brakeman.work(switches, now_ms)
        if strays and limits and _is_in_sight(strays, limits, body.head_ft):
            permitted_mph = 0
        if not body.speed_mph:
            self._in_penalty = False
            if permitted_mph < min(MOVE_OFF_MPH, body.fastest_mph * 2):
                permitted_mph = 0
        elif not (self.crew_heeds_warnings or self._in_penalty):
            self._in_penalty = body.fastest_mph > permitted_mph
            self.penalties += self._in_penalty
        is_slowed = permitted_mph < body.fastest_mph
        self.slowed_by = self.failure or (self._hindrance() if is_slowed else "")
        return 0 if self._in_penalty else permitted_mph

    def report(self, now_ms: int) -> None:
        if not self._backing:
            self.onboard.report(now_ms)

    @property
    def sighting(self) -> Sighting:
        body = self.body
        train_class = body.consist.train_class
        return Sighting(self.id, train_class, body.extent, body.speed_mph, body.braking_fully)

    def _hindrance(self) -> str:
        if self.brakeman.is_throwing:
            return "switch"
        return "told_to_stop" if self.is_held else self.onboard.reason

    def _drive(self, limits: Limits, switches: Mapping[str, str], now_ms: int) -> float:
        authority = limits.authority
        if authority.reversing and authority.base_revision != self._reversed_at_revision:
            self._reversed_at_revision = authority.base_revision
            self._bound_for, self._backing, self.is_held = None, True, False
        is_fixed = authority.track_and_time_until_ms is not None
        two_way = authority.reversing or authority.joint or is_fixed
        if (
            not two_way
            or limits.exits_at
            or limits.head_ft - self.body.consist.length_ft < limits.start_ft
        ):
            self._bound_for, self._backing = None, False
        if not self.onboard.face(forward=not self._backing) or self.brakeman.work(switches, now_ms):
            return 0
        stop_ft = self._stop_ft(limits, now_ms)
        if (
            stop_ft is not None
            and not self.body.speed_mph
            and stop_ft - self.body.head_ft < THERE_FT
        ):
            self._bound_for, self._backing, self.is_held = None, False, True
            return 0
        if self.is_held and authority.joint and not self.body.speed_mph:
            self.onboard.ask_for_piece(None, now_ms)
        if self.is_held or (is_fixed and not (self._bound_for or self._backing)):
            return 0
        if authority.continues_in and not self.has_next and stop_ft is None:
            stop_ft = limits.to_ft
        return self.onboard.permitted_mph(now_ms, stop_ft)

    def _stop_ft(self, limits: Limits, now_ms: int) -> int | None:
        """Where the crew means to stop, by the odometer, once the PTCEA reaches that far."""
        if self._bound_for is None:
            return -limits.from_ft if self._backing else None
        at_ft = limits.distance_to(self._bound_for)
        if at_ft is not None:
            return -at_ft if self._backing else at_ft
        if limits.authority.joint:
            self.onboard.ask_for_piece(self._bound_for, now_ms)
        return None


def _is_in_sight(strays: Sequence[Span], limits: Limits, head_ft: float) -> bool:
    course, start_ft = limits.course
    ahead = extents.cut(course, int(head_ft) - start_ft, int(head_ft) - start_ft + SIGHT_FT)
    return bool(extents.overlaps(ahead, strays))
