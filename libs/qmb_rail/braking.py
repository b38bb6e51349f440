"""How hard trains brake (O5)."""

from dataclasses import dataclass

from qmb_rail.settings import Settings
from qmb_rail.values import FEET_PER_MILE, TrainClass

FPS_PER_MPH = FEET_PER_MILE / 3600

# DOT/FRA/ORD-20/27 Table 2: ft/s² = a + b·mph + c·grade% + d·lb + e·ft, where negative slows.
REGRESSIONS = {
    "intermodal/head_end/empty": (-0.258, -0.006, -0.071, -9.884e-09, 2.365e-05),
    "intermodal/head_end/loaded": (-0.226, -0.004, -0.076, 3.757e-09, 3.983e-06),
    "intermodal/distributed/empty": (-0.246, -0.007, -0.102, -1.762e-08, 2.199e-05),
    "intermodal/distributed/loaded": (-0.243, -0.005, -0.102, -1.302e-08, 2.136e-05),
    "unit/head_end/empty": (-0.293, -0.006, -0.088, 6.047e-09, 1.187e-05),
    "unit/head_end/loaded": (-0.328, -0.001, -0.185, -1.322e-09, 1.053e-05),
    "unit/distributed/empty": (-0.297, -0.007, -0.111, 4.678e-09, 4.402e-06),
    "unit/distributed/loaded": (-0.336, -0.003, -0.182, -6.189e-10, 8.129e-06),
    "manifest/head_end": (-0.352, -0.006, -0.098, 4.811e-09, 2.614e-05),
    "manifest/distributed": (-0.219, -0.005, -0.100, 9.375e-10, 4.082e-06),
}


@dataclass(frozen=True, slots=True)
class Brakes:
    """Rates on level track, and what each 1% of rising grade adds to them."""

    target_mph_per_s: float
    full_mph_per_s: float
    grade_mph_per_s_per_pct: float

    def distance_ft(self, speed_mph: float) -> float:
        """To stop at a PTC target on level track."""
        return speed_mph**2 / (2 * self.target_mph_per_s) * FPS_PER_MPH


def class_brakes(settings: Settings, train_class: TrainClass) -> Brakes:
    return Brakes(
        settings.target_braking_mph_per_s.of(train_class),
        settings.full_braking_mph_per_s.of(train_class),
        settings.grade_mph_per_s_per_pct,
    )


def consist_mph_per_s(consist: str, speed_mph: float, weight_tons: float, length_ft: int) -> float:
    """The mean rate at which a known consist stops from a speed, on level track."""
    a, per_mph, _, per_lb, per_ft = REGRESSIONS[consist]
    return (
        -(a + per_mph * speed_mph + per_lb * weight_tons * 2000 + per_ft * length_ft) / FPS_PER_MPH
    )
