"""The simulated trains, radio and wayside."""

from itertools import pairwise
from random import Random

import pytest

from qmb_protocol.topics import Topic
from qmb_protocol.train import Ack, Rollup
from qmb_rail.braking import consist_mph_per_s
from qmb_rail.settings import Settings
from qmb_sim.radio import Radio
from qmb_sim.wayside import Wayside
from support import layouts, rule
from support.layouts import build, extent, track
from support.trial import Trial, consist

LOSSLESS = {"radio_loss_pct": 0}


def straight(*profile, length_ft=80_000, **more):
    points = [{"offset_ft": at, "elevation_ft": height} for at, height in profile]
    tracks = [track("M", "WEST", "EAST", length_ft, profile=points)]
    return Trial(build(tracks, ["WEST", "EAST"], settings=LOSSLESS, **more))


def between(speeds, start_ft, end_ft):
    return [mph for at_ft, mph in speeds.items() if start_ft <= at_ft <= end_ft]


def rollups(trial, train):
    return [each for topic, each in trial.heard if topic.id == train and isinstance(each, Rollup)]


@rule("O1")
def test_a_train_stops_just_short_of_its_to_limit():
    trial = straight()
    train = trial.add("A", "WEST", to="M 50000")
    trial.run_to_a_stop(train)
    trial.run(60)
    assert 49_900 < train.body.head_ft < 50_000
    assert trial.violations == trial.alarms == []


@rule("O1")
def test_a_limit_holds_from_the_head_reaching_it_until_the_rear_has_left():
    tracks = [
        track("P", "WEST", "J", 40_000),
        track("Q", "J", "K", 1000, 25),
        track("R", "K", "EAST", 30_000, 79),
    ]
    trial = Trial(build(tracks, ["WEST", "EAST"], settings=LOSSLESS))
    speeds = trial.speeds(trial.add("A", "WEST", to="EAST"), 70_000)
    assert max(speeds.values()) == 60
    assert 24 < min(between(speeds, 40_000, 45_000)) <= max(between(speeds, 40_000, 45_000)) <= 25
    assert max(between(speeds, 45_000, 46_000)) > 26
    assert trial.violations == []


@rule("O1")
def test_a_crew_that_ignores_the_warning_gets_a_penalty_brake():
    trial = straight()
    train = trial.add("A", "WEST", to="M 9000")
    train.crew_heeds_warnings = False
    trial.run_to_a_stop(train)
    assert train.penalties == 1
    assert train.body.head_ft < 8000
    trial.run(900)
    assert trial.violations == []


@rule("O1")
def test_a_train_obeys_a_stop_restriction():
    trial = straight()
    train = trial.add("A", "WEST", to="EAST")
    with pytest.raises(Exception, match="track_held"):
        trial.add("X", "M 30000→34000")
    trial.run_to_a_stop(train)
    assert 29_900 < train.body.head_ft < 30_000


@rule("O2")
def test_a_switch_that_the_train_has_no_status_for_is_a_stop_target():
    trial = Trial(layouts.siding(settings=LOSSLESS))
    trial.unheard = lambda topic, _: topic.channel == "wsm"
    train = trial.add("A", "M1 12000→16000", to="EAST")
    trial.run_to_a_stop(train)
    assert train.onboard.authority.exits_at == "EAST"
    assert 20_770 < train.body.head.offset_ft < 20_870


@rule("O2")
def test_an_unknown_circuit_is_run_at_restricted_speed():
    trial = straight(length_ft=105_600)
    trial.unheard = lambda topic, _: topic.id == "W6"  # Between the 5th and 6th circuits.
    speeds = trial.speeds(trial.add("A", "WEST", to="EAST"), 90_000)
    assert max(between(speeds, 42_240, 63_360 + 4000)) == 20
    assert max(between(speeds, 0, 42_240)) > 50 < max(between(speeds, 70_000, 90_000))


@rule("N1", "O1")
def test_a_follower_enters_an_occupied_circuit_at_restricted_speed():
    trial = straight(length_ft=105_600)
    trial.add("L", "M 48000→52000")
    follower = trial.add("F", "WEST", to="EAST")
    assert max(between(trial.speeds(follower, 47_000), 42_240, 47_000)) == 20


@rule("O3")
@pytest.mark.parametrize(("vital", "margin_ft"), [(True, 100), (False, 300 + 200)])
def test_the_rollup_margin(vital, margin_ft):
    trial = straight()
    trial.run_to_a_stop(trial.add("A", "WEST", consist(vital_rear=vital), to="M 20000"))
    trial.run(8)
    last = rollups(trial, "A")[-1]
    assert last.head.offset_ft - last.from_limit.offset_ft - 4000 in (margin_ft, margin_ft + 1)
    assert (last.vital, last.speed_mph) == (vital, 0)


@rule("A10")
def test_a_train_rolls_up_every_120_s_and_on_clearing_a_zone():
    trial = Trial(layouts.siding(settings=LOSSLESS))
    trial.run_to_a_stop(trial.add("A", "WEST", to="M3 20000"))
    sent = rollups(trial, "A")
    assert sent[1].sent_at_ms - sent[0].sent_at_ms == 120_000
    clearing = [
        each.from_limit.track for each in sent[1:] if 250 <= each.from_limit.offset_ft < 340
    ]
    assert clearing == ["M2", "M3"]


@rule("A10")
def test_a_leader_with_a_close_follower_rolls_up_every_16_s_and_on_clearing_a_circuit():
    trial = straight(length_ft=105_600)
    leader = trial.add("L", "M 3000→7000", consist(hp_per_ton=0.3), to="EAST")
    trial.add("F", "WEST", to="EAST")
    trial.run_until(lambda: leader.body.head_ft > 16_000)
    sent = rollups(trial, "L")
    assert max(b.sent_at_ms - a.sent_at_ms for a, b in pairwise(sent)) == 16_000
    assert any(10_560 <= each.from_limit.offset_ft < 10_600 for each in sent)
    assert trial.violations == []


@rule("O5")
@pytest.mark.parametrize(
    ("train_class", "grade_pct", "mph_per_s"),
    [
        ("freight", 0, 0.29),
        ("expedited", 0, 0.32),
        ("passenger", 0, 1.06),
        ("freight", -0.5, 0.29 - 0.1097),
        ("freight", 0.5, 0.29 + 0.1097),
    ],
)
def test_braking_to_a_target(train_class, grade_pct, mph_per_s):
    trial = straight((0, 0), (80_000, 800 * grade_pct))
    train = trial.add("A", "WEST", consist(train_class), to="M 70000")
    trial.run_until(lambda: train.body.head_ft > 50_000 and train.body.speed_mph < 45)
    before = train.body.speed_mph
    trial.run(20)
    assert (before - train.body.speed_mph) / 20 == pytest.approx(mph_per_s, rel=0.02)


@rule("O5")
def test_a_known_consist_brakes_by_the_regression():
    # -0.328 - 0.001*60 - 1.322e-9*1e7 + 1.053e-5*4000 = -0.3591 ft/s²
    assert consist_mph_per_s("unit/head_end/loaded", 60, 5000, 4000) == pytest.approx(
        0.2448, abs=1e-4
    )
    brakes = consist(kind="unit/head_end/loaded").brakes(Settings())
    assert (brakes.target_mph_per_s, brakes.full_mph_per_s) == (
        pytest.approx(0.2448, abs=1e-4),
        0.5,
    )


@rule("O5")
def test_a_heavy_train_climbs_at_its_balancing_speed():
    # 0.7 hp/ton gives 215/v lb/ton, against 10 for the grade and about 2.2 of resistance.
    trial = straight((0, 0), (80_000, 400))
    speeds = trial.speeds(trial.add("A", "WEST", consist(hp_per_ton=0.7), to="EAST"), 30_000)
    assert between(speeds, 29_000, 30_000)[-1] == pytest.approx(17.6, abs=0.2)


@rule("O5")
def test_speed_is_limited_before_a_grade_on_which_the_brakes_cannot_hold_the_train():
    trial = straight((0, 0), (40_000, 0), (46_000, -180), (80_000, -180))
    speeds = trial.speeds(trial.add("A", "WEST", consist(length_ft=1000), to="EAST"), 60_000)
    assert max(between(speeds, 0, 35_000)) > 55
    assert max(between(speeds, 40_000, 40_500)) < 40
    assert trial.violations == []


@rule("O6")
def test_the_radio_sends_in_4_s_frames_and_loses_a_tenth():
    radio, device = Radio(Settings(), Random(1)), ("train", "A")
    radio.switch_on(device)
    assert sum(device in radio.on_air(second * 1000) for second in range(40)) == 10
    topic = Topic("t", *device, "up")
    for _ in range(5000):
        radio.send_up(topic, Ack(revision=1))
        radio.send_down(topic, Ack(revision=1), 0)
    assert radio.receive(device, 99) == []
    assert len(radio.receive(device, 100)) == pytest.approx(4500, abs=70)
    assert len(radio.transmit(device)) == pytest.approx(4500, abs=70)


@rule("O6", "N1")
def test_a_circuit_is_shunted_by_wheels_and_takes_4_s_to_clear():
    wayside = Wayside(layouts.siding(), 0)
    wayside.step(extent("M1 10000→10560"), 1000)

    def received(circuit, now_ms):
        wayside.step((), now_ms)
        return wayside.status("W1").circuits[circuit].rx

    assert [received("C1", 5000), received("C2", 5000), received("C1", 5001)] == [False, True, True]
