"""A DC track circuit, after DOT/FRA/ORD-22/27 section 2.

2 V ── 1 Ω ── lead ──┬── rail, breaks ──┬── rail, breaks ──┬── lead ── 2 Ω relay
                  ballast        nearest axle           ballast
"""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

VOLTS = 2.0
LIMIT_OHM = 1.0
RELAY_OHM = 2.0
LEAD_OHM = 0.1
SHUNT_OHM = 0.06
RAIL_OHM_PER_FT = 0.02 / 1000
# The report's two testbeds had 0.8 Ω of jumper cables in 36,000 ft (Table 1). We spread it evenly.
CABLE_OHM_PER_FT = 0.8 / 36_000
BALLAST_OHM_FT = 100_000 * 1000  # Dry.
OPEN = inf


class Fault(NamedTuple):
    """A resistance at some distance from the transmitter: a break in series, or an axle across."""

    at_ft: float
    ohm: float


class Currents(NamedTuple):
    sent_a: float
    received_a: float  # At the far end's relay.


def currents(length_ft: float, axle: Fault | None = None, breaks: Iterable[Fault] = ()) -> Currents:
    """Works back from the relay to the battery, one stretch of rail at a time."""
    features = sorted([*((each, False) for each in breaks), *([(axle, True)] if axle else [])])
    # The resistance from here on, and the share of the current here that reaches the relay.
    ohm, share, at_ft = RELAY_OHM + LEAD_OHM, 1.0, length_ft
    for feature, is_axle in [*reversed(features), (Fault(0, 0), False)]:
        if run_ft := at_ft - feature.at_ft:
            half_ohm = (RAIL_OHM_PER_FT + CABLE_OHM_PER_FT) * run_ft / 2
            ohm, share = _across(ohm + half_ohm, share, BALLAST_OHM_FT / run_ft)
            ohm += half_ohm
        ohm, share = _across(ohm, share, feature.ohm) if is_axle else (ohm + feature.ohm, share)
        at_ft = feature.at_ft
    sent_a = VOLTS / (LIMIT_OHM + LEAD_OHM + ohm)
    return Currents(sent_a, sent_a * share)


def distance_ft(length_ft: float, sent_a: float) -> float:
    """How far off a good shunt would have to be to draw that current."""
    near_ft, far_ft = 0.0, length_ft
    while far_ft - near_ft > 0.5:
        middle_ft = (near_ft + far_ft) / 2
        if currents(length_ft, Fault(middle_ft, SHUNT_OHM)).sent_a > sent_a:
            near_ft = middle_ft
        else:
            far_ft = middle_ft
    return far_ft


def _across(ohm: float, share: float, across_ohm: float) -> tuple[float, float]:
    if ohm == OPEN:
        return across_ohm, 0
    return ohm * across_ohm / (ohm + across_ohm), share * across_ohm / (ohm + across_ohm)
