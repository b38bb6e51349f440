"""The onboard computer. It knows its own place and speed, the track's plan, and what it is sent."""

from collections.abc import Callable
from math import ceil, floor, inf

from qmb_protocol.base import Message
from qmb_protocol.train import Ack, Authority, Poll, PollReply, Rollup
from qmb_protocol.wayside import Wayside
from qmb_rail import extents
from qmb_rail.braking import FPS_PER_MPH
from qmb_rail.graph import way_of
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Location, Outside
from qmb_sim.train.body import Body
from qmb_sim.train.curves import Curves, Limit
from qmb_sim.train.lookout import Lookout
from qmb_sim.train.terrain import Terrain

ROLLUP_REPEAT_MS = 12_000  # Three radio frames: there, back, and one to spare.


class Onboard:
    def __init__(self, territory: Territory, body: Body, send: Callable[[Message], None]) -> None:
        self.authority: Authority | None = None
        self._territory = territory
        self._body = body
        self._send = send
        consist = body.consist
        self._margin_ft = territory.settings.rollup_margin_ft(consist.length_ft, consist.vital_rear)
        self._lookout = Lookout(territory, consist.length_ft)
        self._curves: Curves | None = None
        self._fixed_limits: list[Limit] = []
        self._wayside_limits: list[Limit] | None = None
        # By the odometer: the limits as the office last gave them, and our own From limit.
        self._start_ft = self.to_ft = self._from_ft = 0
        self._zone_ends_ft: list[int] = []
        self._rolled_up_ms = 0
        self._was_moving = False

    @property
    def extent(self) -> Extent:
        """What the train believes that it holds."""
        held = self.authority.extent if self.authority else ()
        return extents.cut(held, self._from_ft - self._start_ft)

    def hear(self, message: Message, now_ms: int) -> None:
        match message:
            case Wayside():
                self._lookout.hear(message)
            case Authority():
                if self.authority is None:
                    self._rolled_up_ms = now_ms
                if self.authority is None or message.revision > self.authority.revision:
                    self._adopt(message)
                if self.authority:
                    self._send(Ack(revision=self.authority.revision))
            case Poll():
                revision = self.authority.revision if self.authority else 0
                self._send(PollReply(revision=revision, extent=self.extent))

    def permitted_mph(self, seconds: float, now_ms: int) -> float:
        """The most that the train may be doing after some seconds. Without a PTCEA, it stands."""
        if self._curves is None:
            return 0
        body = self._body
        limits = self._lookout.limits(body.head_ft, now_ms)
        if limits != self._wayside_limits:
            self._wayside_limits = limits
            self._curves.set_limits([*self._fixed_limits, *limits])
        mean_mph = (body.speed_mph + body.speeds_after(seconds)[1]) / 2
        next_head_ft = body.head_ft + mean_mph * FPS_PER_MPH * seconds
        return self._curves.permitted_mph(body.head_ft, next_head_ft)

    def report(self, now_ms: int) -> None:
        """Rolls up when one is due (A10)."""
        authority, body = self.authority, self._body
        if authority is None or not authority.extent:
            return
        from_ft = max(floor(body.rear_ft) - self._margin_ft, self._from_ft)
        since_ms = now_ms - self._rolled_up_ms
        marks = self._zone_ends_ft
        if authority.rollup_period_s < self._territory.settings.rollup_period_s:
            marks = marks + self._lookout.circuit_ends_ft()
        just_stopped = self._was_moving and not body.speed_mph
        self._was_moving = body.speed_mph > 0
        if (
            since_ms >= authority.rollup_period_s * 1000
            or just_stopped
            or any(self._from_ft < mark_ft <= from_ft for mark_ft in marks)
            or (self._from_ft > self._start_ft and since_ms >= ROLLUP_REPEAT_MS)
        ):
            self._from_ft, self._rolled_up_ms = from_ft, now_ms
            self._send(
                Rollup(
                    revision=authority.revision,
                    from_limit=self._from_limit(authority),
                    head=body.head,
                    speed_mph=round(body.speed_mph, 1),
                    vital=body.consist.vital_rear,
                )
            )

    def _from_limit(self, authority: Authority) -> Location:
        if extent := self.extent:
            if self._body.rear_ft < self._from_ft:  # Part of the train has yet to enter.
                entrance = self._territory.graph.node_ahead(way_of(extent[0]).opposite)
                return Outside(entrance, ceil(self._margin_ft - self._body.rear_ft))
            return extents.rear(extent)
        assert authority.exits_at, "only a train that is leaving can be past its To limit"
        return Outside(authority.exits_at, self._from_ft - self.to_ft)

    def _adopt(self, authority: Authority) -> None:
        length_ft = extents.length_ft(authority.extent)
        head, head_ft = self._body.head, ceil(self._body.head_ft)
        if not authority.extent:
            self.authority, self._curves = authority, None
            return
        if isinstance(head, Outside):
            head_at_ft = length_ft + head.beyond_ft if head_ft > 0 else -head.beyond_ft
        elif found := self._territory.graph.distances_to(authority.extent, head):
            head_at_ft = found[-1]
        else:
            self._curves = None  # We are not where the office thinks, so we stop.
            return
        self.authority = authority
        self._start_ft = start_ft = head_ft - head_at_ft
        self.to_ft = start_ft + length_ft
        self._from_ft = max(self._from_ft, start_ft)
        passages = self._territory.zones.passages(authority.extent)
        self._zone_ends_ft = [start_ft + passage.leave_ft for passage in passages]
        if authority.exits_at:
            self._zone_ends_ft.append(self.to_ft)
        self._lookout.survey(authority.extent, start_ft)
        terrain = Terrain(self._territory.graph, authority.extent, start_ft)
        self._curves = Curves(terrain, self._body.brakes, self._body.consist.length_ft)
        self._fixed_limits = self._limits_of(authority)
        self._wayside_limits = None

    def _limits_of(self, authority: Authority) -> list[Limit]:
        consist, start_ft = self._body.consist, self._start_ft
        limits = [Limit(-inf, inf, consist.top_speed_mph)]
        if not authority.exits_at:
            limits.append(Limit(self.to_ft, inf, 0))
        for at_ft, span in extents.measured(authority.extent):
            mph = self._territory.graph.tracks[span.track].speed_for(consist.train_class)
            limits.append(Limit(start_ft + at_ft, start_ft + at_ft + span.length_ft, mph))
        for restriction in authority.restrictions:
            for from_ft, to_ft in extents.overlaps(authority.extent, restriction.extent):
                limits.append(Limit(start_ft + from_ft, start_ft + to_ft, restriction.speed_mph))
        return limits
