"""Speed limits, and the braking curves that lead down to them (O1, O5)."""

from collections.abc import Iterable
from itertools import pairwise
from math import inf, sqrt
from typing import NamedTuple

from qmb_rail.braking import FPS_PER_MPH, Brakes
from qmb_sim.train.terrain import Terrain

STOP_SHORT_FT = 30


class Limit(NamedTuple):
    """It holds from when the head reaches its start until the rear has left its end."""

    start_ft: float
    end_ft: float
    mph: float
    reason: str = ""  # None is given for the speed of the track, or of the train itself.


class Curves:
    """The curves come from energy, so they allow for every grade on the way to a target.

    Under target braking, speed² plus `_spent(head)` stays constant. A train can therefore meet a
    target for as long as that sum is no more than it would be at the target.
    """

    def __init__(self, terrain: Terrain, brakes: Brakes, length_ft: int) -> None:
        self._terrain = terrain
        self._length_ft = length_ft
        self._per_ft = 2 * brakes.target_mph_per_s / FPS_PER_MPH
        self._per_ft_of_height = 2 * 100 * brakes.grade_mph_per_s_per_pct / FPS_PER_MPH
        self._runaways_ft = self._runaways(brakes.target_mph_per_s / brakes.grade_mph_per_s_per_pct)
        self._limits: list[Limit] = []
        self._targets: list[tuple[float, float, str]] = []
        self._lowest_mph = self._least_energy = 0.0, ""
        self.reason = ""  # That of the limit which decided the last answer.
        self._review_ft = -inf

    def set_limits(self, limits: Iterable[Limit]) -> None:
        self._review_ft = -inf
        self._limits = [
            Limit(start_ft - (0 if mph else STOP_SHORT_FT), end_ft + self._length_ft, mph, why)
            for start_ft, end_ft, mph, why in limits
        ]
        self._targets = [
            (at_ft, limit.mph**2 + self._spent(at_ft), limit.reason)
            for limit in self._limits
            for at_ft in self._places_to_meet(limit)
        ]

    def permitted_mph(self, head_ft: float, next_head_ft: float) -> float:
        """The most that the train may be doing when its head has moved on to the second place."""
        # The limits and targets that count change only as the train passes the start or end of one.
        if next_head_ft >= self._review_ft:
            applying = (
                (mph, why)
                for start, end, mph, why in self._limits
                if start <= next_head_ft and head_ft < end
            )
            self._lowest_mph = min(applying)
            self._least_energy = min(
                ((each, why) for at, each, why in self._targets if at > next_head_ft),
                default=(inf, ""),
            )
            marks = [*(at for at, *_ in self._targets), *(limit.end_ft for limit in self._limits)]
            self._review_ft = min(at for at in marks if at > head_ft)
        energy, why = self._least_energy
        curve = sqrt(max(energy - self._spent(next_head_ft), 0)), why
        mph, self.reason = min(self._lowest_mph, curve)
        return mph

    def can_stop(self, head_ft: float, speed_mph: float, at_ft: float) -> bool:
        return speed_mph**2 + self._spent(head_ft) <= self._spent(at_ft - STOP_SHORT_FT)

    def _spent(self, head_ft: float) -> float:
        height_ft = self._terrain.mean_height_ft(head_ft, self._length_ft)
        return self._per_ft * head_ft + self._per_ft_of_height * height_ft

    def _runaways(self, steepest_held_pct: float) -> list[float]:
        """Places that a train comes to faster than it left the last, however hard it brakes."""
        terrain, length_ft, places = self._terrain, self._length_ft, set[float]()
        # The grade under a train evens out as the train runs off it, so try along its length.
        steps = [length_ft * eighth / 8 for eighth in range(9)]
        for start_ft, end_ft in terrain.falls(steepest_held_pct):
            near = (
                at for at in terrain.breaks_ft if start_ft - length_ft <= at <= end_ft + length_ft
            )
            places.update(at_ft + step for at_ft in near for step in steps)
        spent = [(at_ft, self._spent(at_ft)) for at_ft in sorted(places)]
        return [at_ft for (_, before), (at_ft, here) in pairwise(spent) if here < before]

    def _places_to_meet(self, limit: Limit) -> list[float]:
        """Where braking cannot hold the train on a grade, it must be slow enough beforehand."""
        places = [limit.start_ft]
        if self._runaways_ft and limit.mph:
            places += [*self._runaways_ft, limit.end_ft]
        return [at for at in places if limit.start_ft <= at <= limit.end_ft and abs(at) != inf]
