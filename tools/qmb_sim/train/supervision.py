"""How fast the train may go (O1, O2, O4)."""

from collections.abc import Iterable
from math import inf

from qmb_protocol.train import Restriction
from qmb_rail import extents
from qmb_rail.braking import FPS_PER_MPH
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_sim.train.body import STEP_S, Body
from qmb_sim.train.curves import Curves, Limit
from qmb_sim.train.terrain import Terrain


class Supervision:
    """It holds for one set of limits and one direction, and is made afresh when either changes."""

    def __init__(
        self,
        territory: Territory,
        body: Body,
        course: Extent,
        start_ft: int,
        restrictions: Iterable[Restriction] = (),
        *,
        stops_at_end: bool,
    ) -> None:
        consist = body.consist
        self._body = body
        self._curves = Curves(
            Terrain(territory.graph, course, start_ft, body.lead_in), body.brakes, consist.length_ft
        )
        self._passing: list[Limit] | None = None
        self._fixed = [Limit(-inf, inf, consist.top_speed_mph)]
        if stops_at_end:
            self._fixed.append(Limit(start_ft + extents.length_ft(course), inf, 0, "to_limit"))
        for at_ft, span in extents.measured(course):
            mph = territory.graph.tracks[span.track].speed_for(consist.train_class)
            self._fixed.append(Limit(start_ft + at_ft, start_ft + at_ft + span.length_ft, mph))
        for each in restrictions:
            for from_ft, to_ft in extents.overlaps(course, each.extent):
                limit = Limit(start_ft + from_ft, start_ft + to_ft, each.speed_mph, each.reason)
                self._fixed.append(limit)

    @property
    def reason(self) -> str:
        return self._curves.reason

    def permitted_mph(self, passing: list[Limit]) -> float:
        """After the next step. `passing` are the limits of the moment."""
        if passing != self._passing:
            self._passing = passing
            self._curves.set_limits([*self._fixed, *passing])
        body = self._body
        mean_mph = (body.speed_mph + body.fastest_mph) / 2
        return self._curves.permitted_mph(
            body.head_ft, body.head_ft + mean_mph * FPS_PER_MPH * STEP_S
        )

    def can_stop_short_of(self, at_ft: int) -> bool:
        return self._curves.can_stop(self._body.head_ft, self._body.speed_mph, at_ft)
