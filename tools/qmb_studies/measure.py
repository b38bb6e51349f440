"""The closest that one train can follow another without ever slowing, through the real cores."""

from itertools import pairwise
from typing import Any, Literal, get_args

from qmb_client import NewRoute, NewTrain, Outside, Span
from qmb_rail.braking import FPS_PER_MPH
from qmb_rail.layout import Layout
from qmb_rail.settings import Settings
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, TrainClass
from qmb_runtime.ledger import BrokenInvariant, Entry
from qmb_sim.train.consist import Consist
from qmb_sim.virtual import MIDNIGHT_MS
from qmb_sim.virtual_office import VirtualCad, VirtualOffice
from qmb_sim.world import World
from qmb_studies.formulas import Case, headway_mi, separation_mi

Measured = Literal["basic_qmb", "advanced_qmb", "vbtc", "full_moving_block"]
METHODS: tuple[Measured, ...] = get_args(Measured)
CIRCUITS = 6  # Enough for rollups and radio slots to fall differently against their ends.
RESOLUTION_FT = 53  # A hundredth of a mile.
SETTLE_S = 30
RADIO_S = 1  # With frames this short, no result hangs on which slots the trains happen to get.


def formula_mi(case: Case, method: Measured) -> float:
    """From rear to head, as it is measured."""
    if method in ("basic_qmb", "advanced_qmb"):
        return separation_mi(case)[method]
    return (headway_mi(case)[method] or 0) - case.train_mi


def measured_mi(case: Case, method: Measured) -> float | None:
    """By bisection, which takes it that any wider gap would do too. None if no gap does."""
    fails_ft, works_ft = (
        0,
        round(2 * separation_mi(case)["basic_qmb"] * FEET_PER_MILE + 2 * _lag_ft(case)),
    )
    if not keeps_its_speed(case, method, works_ft):
        return None
    while works_ft - fails_ft > RESOLUTION_FT:
        gap_ft = (fails_ft + works_ft) // 2
        fails_ft, works_ft = (
            (fails_ft, gap_ft) if keeps_its_speed(case, method, gap_ft) else (gap_ft, works_ft)
        )
    return works_ft / FEET_PER_MILE


def keeps_its_speed(case: Case, method: Measured, gap_ft: int) -> bool:
    """Both trains start at speed on a stretch without circuits, and run through all that follow."""
    train_ft = round(case.train_mi * FEET_PER_MILE)
    lead_in_ft = 2 * train_ft + gap_ft + round(2 * case.braking_mi * FEET_PER_MILE) + 1000
    territory = _line(case, method, lead_in_ft, run_out_ft=train_ft + gap_ft + 1000)
    world = World(territory, seed=1, now_ms=MIDNIGHT_MS)
    office = VirtualOffice(territory, world.now_ms, world.hear, _no_alarms)
    cad = VirtualCad(office)
    consist = Consist(case.train_class, train_ft, 1000, 100, True, top_mph=case.speed_mph)
    for id, rear_ft in (("leader", train_ft + gap_ft), ("follower", 0)):
        footprint = (Span("M", rear_ft, rear_ft + train_ft),)
        cad.register_train(
            NewTrain(
                id=id,
                train_class=case.train_class,
                length_ft=train_ft,
                vital_rear=True,
                footprint=footprint,
            )
        )
        cad.set_route(NewRoute(train=id, to=Outside("EAST")))
        world.add_train(id, consist, footprint).is_held = True
    for _ in range(SETTLE_S):
        office.exchange(world.step(), world.now_ms + world.radio.backbone_ms)
    for train in world.trains.values():
        train.is_held = False
        train.body.set_speed(case.speed_mph)
    follower, end_ft = world.trains["follower"].body, lead_in_ft + CIRCUITS * _circuit_ft(case)
    while follower.head_ft < end_ft:
        office.exchange(world.step(), world.now_ms + world.radio.backbone_ms)
        if follower.speed_mph < case.speed_mph:
            return False
    if world.checker.violations:
        raise BrokenInvariant(world.checker.violations[0].detail)
    return True


def _no_alarms(_: str, entry: Entry) -> None:
    if entry.kind == "alarm_raised":
        raise BrokenInvariant(entry.why)


def _circuit_ft(case: Case) -> int:
    return round(case.circuit_mi * FEET_PER_MILE)


def _lag_ft(case: Case) -> int:
    """The formulas' delays that the simulator lacks, as the distance run during them."""
    lag_s = max(case.delays.qmb_s - case.delays.rollup_s - RADIO_S, 0)
    return round(lag_s * case.speed_mph * FPS_PER_MPH)


def _line(case: Case, method: Measured, lead_in_ft: int, run_out_ft: int) -> Territory:
    edges = [lead_in_ft + n * _circuit_ft(case) for n in range(CIRCUITS + 1)]
    circuits = [
        {
            "id": f"C{n}",
            "kind": "vbtc" if method == "vbtc" else "ngtc",
            "wius": [f"W{n}", f"W{n + 1}"],
            "spans": [Span("M", start_ft, end_ft)],
        }
        for n, (start_ft, end_ft) in enumerate(pairwise(edges))
    ]
    track = {"id": "M", "from": "WEST", "to": "EAST", "length_ft": edges[-1] + run_out_ft}
    layout: dict[str, Any] = {
        "format": "qmb-territory/1",
        "id": "capacity",
        "method": "basic_qmb" if method == "vbtc" else method,
        "boundaries": ["WEST", "EAST"],
        "tracks": [{**track, "speed_mph": case.speed_mph}],
        "circuits": [] if method == "full_moving_block" else circuits,
        "settings": _settings(case),
    }
    return Territory(Layout.model_validate(layout))


def _settings(case: Case) -> Settings:
    rate, period_s = case.braking_mph_per_h / 3600, max(round(case.delays.rollup_s), 1)
    return Settings.model_validate(
        {
            "target_braking_mph_per_s": dict.fromkeys(get_args(TrainClass), rate),
            "full_braking_mph_per_s": dict.fromkeys(get_args(TrainClass), 1.5 * rate),
            "radio_frame_s": RADIO_S,
            "radio_loss_pct": 0,  # The formulas' frames and repeats are part of the lag.
            "vital_margin_ft": _lag_ft(case),
            "close_rollup_period_s": period_s,
            "rollup_period_s": period_s + 1,  # The trains start out already following closely.
            "close_following_s": 3600,
            "circuit_pickup_s": max(case.delays.circuit_s - Settings().status_period_s, 0),
            "relay_ahead_ft": round((case.circuit_mi + case.braking_mi + 4) * FEET_PER_MILE),
        }
    )
