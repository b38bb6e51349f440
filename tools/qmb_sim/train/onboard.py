"""The onboard computer. It knows its own place and speed, the track's plan, and what it is sent."""

from collections.abc import Callable
from math import ceil, floor, inf

from qmb_protocol.base import Message
from qmb_protocol.train import (
    Ack,
    Authority,
    PieceRequest,
    Poll,
    PollReply,
    Rollup,
    Shorten,
    ShortenReply,
)
from qmb_protocol.wayside import Wayside
from qmb_rail import extents
from qmb_rail.graph import way_of
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Location, OnTrack, Outside
from qmb_sim.train.body import Body
from qmb_sim.train.curves import Limit
from qmb_sim.train.limits import Limits
from qmb_sim.train.lookout import Lookout
from qmb_sim.train.supervision import Supervision

REPEAT_MS = 12_000  # Three radio frames: there, back, and one to spare.


class Onboard:
    def __init__(self, territory: Territory, body: Body, send: Callable[[Message], None]) -> None:
        self.authority: Authority | None = None
        self.limits: Limits | None = None
        self.lookout = Lookout(territory, body.consist.length_ft)
        self.lowest_revision = 0  # It takes no track from any below this.
        self.is_cut_out = False  # The crew runs it at the fallback speed (A9).
        self.end_of_train_ft: float | None = None  # Where a vital rear has been left behind.
        self._territory = territory
        self._settings = territory.settings
        self._body = body
        self._send = send
        self._length_ft = body.consist.length_ft
        self._margin_ft = self._settings.rollup_margin_ft(
            body.consist.length_ft, body.consist.vital_rear
        )
        self._supervision: Supervision | None = None
        self._before_reboot: Limits | None = None
        self._overtaken: Authority | None = None  # By a request to shorten that it accepted.
        self._by_voice = False
        self._reply: ShortenReply | None = None
        self._zone_ends_ft: list[int] = []
        self._heard_ms: int | None = None
        self._rolled_up_ms = self._asked_ms = 0
        self._stop_unreported = False

    @property
    def extent(self) -> Extent:
        """What the train believes that it holds."""
        return self.limits.extent if self.limits else ()

    @property
    def revision(self) -> int:
        return max(self.authority.revision if self.authority else 0, self.lowest_revision)

    @property
    def reason(self) -> str:
        """For the speed that it last permitted."""
        return self._supervision.reason if self._supervision else "to_limit"

    def hear(self, message: Message, now_ms: int) -> None:
        if isinstance(message, Wayside):
            self.lookout.hear(message, now_ms)
            return
        if self._heard_ms is None:
            self._rolled_up_ms = now_ms
        self._heard_ms = now_ms
        match message:
            case Authority():
                self.adopt(message, by_voice=False)
                if self.authority:
                    self._send(Ack(revision=self.authority.revision))
            case Shorten():
                if reply := self.consider(message):
                    self._send(reply)
            case Poll():
                self._answer_poll()

    def reboot(self) -> None:
        """It remembers only what it has promised: its revision, and the limits that it gave up."""
        self.lowest_revision = self.revision
        self._before_reboot = self.limits or self._before_reboot
        self.authority = self.limits = self._supervision = self._heard_ms = None
        self._asked_ms = 0
        self.lookout = Lookout(self._territory, self._length_ft)
        self._answer_poll()

    def adopt(self, authority: Authority, *, by_voice: bool) -> None:
        """A dictated one comes with the dispatcher's word for its switches and blocks (A9)."""
        newest = self._overtaken or self.authority
        if newest and authority.revision <= newest.revision:
            return
        self._supervision = None
        if authority.revision < self.lowest_revision:
            # Its limits are void (A7), but no other PTCEA may come with its restrictions (A16).
            self._overtaken = authority
            return
        before = self.limits or self._before_reboot
        self._before_reboot = self._overtaken = None
        self.limits = (
            Limits.around(self._territory.graph, self._body, authority)
            if authority.extent
            else None
        )
        if self.limits and before and before.authority.base_revision == authority.base_revision:
            self.limits.from_ft = max(self.limits.from_ft, before.from_ft)
        self.authority, self._by_voice = authority, by_voice
        if self.limits:
            if before and before.authority.base_revision != authority.base_revision:
                self.lookout.forget_leader()
            self.lookout.note_leader(authority, self.limits.to_ft, self.limits.head_ft)
            passages = self._territory.zones.passages(authority.extent)
            self._zone_ends_ft = [self.limits.start_ft + each.leave_ft for each in passages]
            self._zone_ends_ft += [self.limits.to_ft] if authority.leaves_at else []

    def consider(self, request: Shorten) -> ShortenReply | None:
        """Accepts a nearer To limit if the train can stop short of it (A7)."""
        if self._reply and request.revision <= self._reply.revision:
            return self._reply if request.revision == self._reply.revision else None
        if request.revision < self.revision or self._before_reboot:
            return None
        limits = self.limits
        to_ft = limits.distance_to(request.to) if limits else None
        accepted = True  # If the place is not on our PTCEA, then that ends sooner already.
        if limits and to_ft is not None:
            moving_on = limits.body_faces_forward and self._body.speed_mph
            accepted = limits.head_ft <= to_ft and (
                not moving_on or self._supervised(limits).can_stop_short_of(to_ft)
            )
            if accepted:
                limits.to_ft, limits.exits_at, self._supervision = (
                    min(to_ft, limits.to_ft),
                    None,
                    None,
                )
        if accepted:
            self.lowest_revision = request.revision
        self._reply = ShortenReply(revision=request.revision, accepted=accepted)
        return self._reply

    def forget_curves(self) -> None:
        self._supervision = None

    def face(self, *, forward: bool) -> bool:
        """Throws the reverser, if the train is stopped. Says whether it now faces that way."""
        limits = self.limits
        if limits and limits.body_faces_forward != forward and not self._body.speed_mph:
            limits.turn_body()
            self.lookout.forget_circuits()
            self._supervision = None
        return limits is not None and limits.body_faces_forward == forward

    def permitted_mph(self, now_ms: int, stop_ft: float | None = None) -> float:
        """The most that the train may be doing after the next step. Without a PTCEA, it stands."""
        if self.limits is None:
            return 0
        supervision, consist = self._supervised(self.limits), self._body.consist
        passing = [] if self._by_voice else self.lookout.limits(self._body.head_ft, now_ms)
        silent_ms = now_ms - (self._heard_ms or now_ms)
        if self.is_cut_out or silent_ms >= self._settings.non_communicating_s * 1000:
            mph = self._territory.fallback_mph(consist.train_class, consist.poison_inhalation)
            passing = [*passing, Limit(-inf, inf, mph, "fallback")]
        if stop_ft is not None:
            passing = [*passing, Limit(stop_ft, inf, 0)]
        return supervision.permitted_mph(passing)

    def report(self, now_ms: int) -> None:
        """Rolls up when one is due (A10). It is not called during a reverse move (A14)."""
        limits, body = self.limits, self._body
        if limits is None or not limits.body_faces_forward:
            return
        is_fixed = limits.authority.track_and_time_until_ms is not None
        rear_ft = (
            body.head_ft - self._length_ft if self.end_of_train_ft is None else self.end_of_train_ft
        )
        from_ft = (
            limits.from_ft if is_fixed else max(floor(rear_ft) - self._margin_ft, limits.from_ft)
        )
        since_ms = now_ms - self._rolled_up_ms
        marks = self._zone_ends_ft
        if limits.authority.rollup_period_s < self._settings.rollup_period_s:
            marks = marks + self.lookout.circuit_ends_ft()
        just_stopped = self._stop_unreported and not body.speed_mph
        self._stop_unreported = body.speed_mph > 0
        if (
            since_ms >= limits.authority.rollup_period_s * 1000
            or just_stopped
            or any(limits.from_ft < mark_ft <= from_ft for mark_ft in marks)
            or (
                since_ms >= REPEAT_MS
                and (limits.from_ft > limits.start_ft or limits.authority.reversing)
            )
        ):
            limits.from_ft, self._rolled_up_ms = from_ft, now_ms
            self._send(
                Rollup(
                    revision=self.revision,
                    from_limit=self._from_limit(limits),
                    head=body.head,
                    speed_mph=round(body.speed_mph, 1),
                    vital=body.consist.vital_rear and not is_fixed,
                )
            )

    def ask_for_piece(self, toward: OnTrack | None, now_ms: int) -> None:
        """Up to a place the way that it faces, or for no more than it stands on (A13).

        Backing or standing, it gives up the track ahead. Rollups give up what is behind.
        """
        limits = self.limits
        assert limits
        head_ft = ceil(limits.head_ft)
        office_to_ft = limits.start_ft + extents.length_ft(limits.authority.extent)
        has_spare = office_to_ft > head_ft + self._margin_ft
        if limits.exits_at or now_ms - self._asked_ms < REPEAT_MS or not (toward or has_spare):
            return
        self._asked_ms = now_ms
        going_on = toward if limits.body_faces_forward else None
        if not going_on:
            limits.to_ft, self._supervision = min(head_ft + self._margin_ft, limits.to_ft), None
        self._send(
            PieceRequest(
                revision=self.revision,
                from_limit=toward if toward and not going_on else limits.place(limits.from_ft),
                to=going_on or limits.place(limits.to_ft),
                head=limits.place(head_ft),
            )
        )

    def _answer_poll(self) -> None:
        exits_at = self.limits.exits_at if self.limits else None
        self._send(PollReply(revision=self.revision, extent=self.extent, exits_at=exits_at))

    def _supervised(self, limits: Limits) -> Supervision:
        if self._supervision is None:
            self.lookout.survey(*limits.course)
            late = self._overtaken.restrictions if self._overtaken else ()
            self._supervision = Supervision(
                self._territory,
                self._body,
                *limits.course,
                limits.authority.restrictions + late,
                stops_at_end=not (limits.exits_at and limits.body_faces_forward),
            )
        return self._supervision

    def _from_limit(self, limits: Limits) -> Location:
        if extent := limits.extent:
            if self._body.rear_ft < limits.from_ft:  # Part of the train has yet to enter.
                entrance = self._territory.graph.node_ahead(way_of(extent[0]).opposite)
                return Outside(
                    entrance, ceil(self._margin_ft + limits.from_ft - self._body.rear_ft)
                )
            return extents.rear(extent)
        assert limits.exits_at, "only a train that is leaving can be past its To limit"
        return Outside(limits.exits_at, limits.from_ft - limits.to_ft)
