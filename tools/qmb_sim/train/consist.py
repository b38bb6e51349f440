"""What a train is made of, and so how it pulls and brakes (O5)."""

from dataclasses import dataclass, replace

from qmb_rail.braking import Brakes, class_brakes, consist_mph_per_s
from qmb_rail.settings import Settings
from qmb_rail.values import TrainClass

TOP_SPEED_MPH: dict[TrainClass, float] = {"freight": 60, "expedited": 70, "passenger": 90}
LB_MPH_PER_HP = 375 * 0.82  # At the rail, after the losses in the drive.
FULL_POWER_FROM_MPH = 8  # Below this, adhesion and not power limits the pull.
MAX_MPH_PER_S = 1.5
GRADE_LB_PER_TON_PER_PCT = 20
WEAKEST_BRAKING_MPH_PER_S = 0.05  # The regression is no guide for consists far outside its data.


@dataclass(frozen=True)
class Consist:
    train_class: TrainClass
    length_ft: int
    weight_tons: int
    hp_per_ton: float
    vital_rear: bool
    kind: str | None = None  # A row of the braking regression.
    poison_inhalation: bool = False
    top_mph: float | None = None  # In place of its class's.

    @property
    def top_speed_mph(self) -> float:
        return self.top_mph or TOP_SPEED_MPH[self.train_class]

    def brakes(self, settings: Settings) -> Brakes:
        brakes = class_brakes(settings, self.train_class)
        if self.kind is None:
            return brakes
        rate = consist_mph_per_s(self.kind, self.top_speed_mph, self.weight_tons, self.length_ft)
        rate = min(max(rate, WEAKEST_BRAKING_MPH_PER_S), brakes.full_mph_per_s)
        return replace(brakes, target_mph_per_s=rate)

    def pull_mph_per_s(self, speed_mph: float, brakes: Brakes) -> float:
        """At full throttle on level track, less a Davis resistance."""
        effort = self.hp_per_ton * LB_MPH_PER_HP / max(speed_mph, FULL_POWER_FROM_MPH)
        resistance = 1.5 + 0.03 * speed_mph + 0.0005 * speed_mph**2
        per_lb_per_ton = brakes.grade_mph_per_s_per_pct / GRADE_LB_PER_TON_PER_PCT
        return min((effort - resistance) * per_lb_per_ton, MAX_MPH_PER_S)
