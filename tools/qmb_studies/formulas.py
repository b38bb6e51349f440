"""Train separation, in miles: DOT/FRA/ORD-22/27 Appendix A and ORD-23/41 Appendix C."""

from dataclasses import dataclass

from qmb_rail.values import FEET_PER_MILE, TrainClass

BRAKING_MPH_PER_H: dict[TrainClass, float] = {"freight": 1000, "expedited": 3500, "passenger": 4000}
TRAIN_MI: dict[TrainClass, float] = {"freight": 1.42, "expedited": 1.41, "passenger": 0.19}
ASPECT_S = 5.2  # For each signal that an aspect has to pass back through.
VIRTUAL_BLOCK_BUFFER_MI = 1500 / FEET_PER_MILE


@dataclass(frozen=True)
class Delays:
    """In seconds. The defaults are the reports'."""

    qmb_s: float = 35.945  # From a rear's position to the follower's extension, with the margin.
    rollup_s: float = 16  # The part of that which is the wait for the next rollup.
    circuit_s: float = 8  # For a circuit to clear and its status to be sent.
    signal_s: float = 14  # The same, as the headway tables have it.
    warning_s: float = 20  # The crew's warning, ahead of the braking curve.


@dataclass(frozen=True)
class Case:
    train_class: TrainClass
    speed_mph: float
    circuit_mi: float
    braking_mph_per_h: float
    train_mi: float
    delays: Delays

    @property
    def braking_mi(self) -> float:
        return self.speed_mph**2 / (2 * self.braking_mph_per_h)

    def run_mi(self, seconds: float) -> float:
        return self.speed_mph * seconds / 3600


def usual(train_class: TrainClass, speed_mph: float, circuit_mi: float) -> Case:
    rate, length_mi = BRAKING_MPH_PER_H[train_class], TRAIN_MI[train_class]
    return Case(train_class, speed_mph, circuit_mi, rate, length_mi, Delays())


def separation_mi(case: Case) -> dict[str, float]:
    """From the leader's rear to the follower's head."""
    circuit, braking = case.circuit_mi, case.braking_mi
    qmb, clearing = case.run_mi(case.delays.qmb_s), case.run_mi(case.delays.circuit_s)
    rollup = case.run_mi(case.delays.rollup_s)

    def advanced(braking_decides: bool, by_circuit: float) -> float:
        return braking + qmb if braking_decides else max(braking + qmb, by_circuit)

    halfway = (circuit + braking) / 2
    return {
        "braking": braking,
        "basic_qmb": circuit + braking + clearing,
        "basic_qmb_half_circuits": circuit / 2 + braking + clearing,
        "advanced_qmb": advanced(braking >= circuit / 2, halfway + qmb),
        "advanced_qmb_e1": advanced(braking >= (circuit - rollup) / 2, halfway + qmb - rollup / 2),
        "advanced_qmb_e2": advanced(
            braking + qmb / 2 >= (circuit + clearing) / 2, halfway + (qmb + clearing) / 2
        ),
    }


def headway_mi(case: Case) -> dict[str, float | None]:
    """From head to head. None where the method cannot stop the train."""
    circuit, braking, delays = case.circuit_mi, case.braking_mi, case.delays
    signal = case.run_mi(delays.signal_s + delays.warning_s)
    aspect = case.run_mi(ASPECT_S)
    gaps = {  # The report compares the braking distance as it prints it, to two places.
        "overlay_4_aspect": 3 * circuit + signal + 2 * aspect,
        "overlay_3_aspect": 2 * circuit + signal + aspect if round(braking, 2) <= circuit else None,
        "eo_ptc": circuit + braking + signal,
        "eo_ptc_half_circuits": circuit / 2 + braking + signal,
        "vbtc": circuit / 2 + max(braking, VIRTUAL_BLOCK_BUFFER_MI) + signal,
        "full_moving_block": braking + case.run_mi(delays.qmb_s + delays.warning_s),
    }
    return {method: None if gap is None else gap + case.train_mi for method, gap in gaps.items()}
