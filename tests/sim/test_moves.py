"""Simulated trains make each kind of move, with the checker watching."""

import pytest

from qmb_protocol import calls
from qmb_protocol.train import Authority, Shorten
from qmb_rail import extents
from qmb_sim import yard
from support import layouts, rule
from support.layouts import extent, place
from support.trial import Trial, consist

SHORT = consist(length_ft=2000)


@pytest.fixture
def trial():
    trial = Trial(layouts.siding())
    yield trial
    assert trial.violations == []


def holds(trial, train):
    return trial.do(calls.GetAuthority, train).extent


def stands_near(train, where):
    spots = {(span.track, at) for span in train.body.extent for at in (span.from_ft, span.to_ft)}
    near = any(
        track == place(where).track and abs(at - place(where).offset_ft) < 100
        for track, at in spots
    )
    return near and not train.body.speed_mph


def settle(trial, train):
    """Until the office knows that the train has stopped, and where."""
    trial.run_until(lambda: not train.body.speed_mph)
    trial.run_until(
        lambda: (
            (view := trial.do(calls.GetTrain, train.id)).head == train.body.head
            and not view.speed_mph
        )
    )


@rule("A7")
@pytest.mark.parametrize(("cancel_at_ft", "stops_at"), [(2000, "M1 20870"), (19_000, "M2 10310")])
def test_a_train_accepts_the_first_limit_that_it_can_stop_short_of(trial, cancel_at_ft, stops_at):
    train = trial.add("A", "WEST", to="EAST")
    trial.run_until(lambda: train.body.head_ft > cancel_at_ft)
    trial.do(calls.CancelRoute, "R1")
    trial.run_to_a_stop(train)
    assert stands_near(train, stops_at)
    assert holds(trial, "A")[-1].to_ft == place(stops_at).offset_ft


@rule("A7")
def test_an_extension_that_arrives_after_the_train_accepted_is_ignored(trial):
    """Hard case 10."""
    train = trial.add("A", "M1 1000→5000")
    trial.run_until(lambda: train.onboard.authority)
    late = Authority(
        revision=2, extent=extent("M1 1000→21120, M2 0→9000"), restrictions=(), rollup_period_s=120
    )
    assert train.onboard.consider(Shorten(revision=3, to=place("M1 20870"))).accepted
    train.onboard.hear(late, trial.world.now_ms)
    assert train.onboard.extent == extent("M1 1000→5000")


@rule("A7", "A16")
def test_a_restriction_that_arrives_after_the_train_accepted_is_obeyed(trial):
    train = trial.add("A", "M1 1000→5000", to="EAST")
    trial.run_until(lambda: train.body.speed_mph)
    trial.unheard = lambda topic, message: topic.id == "A" and not isinstance(message, Shorten)
    work = {"kind": "work", "employee_in_charge": "Ortiz", "extent": extent("M1 12000→13000")}
    bulletin = trial.do(calls.IssueBulletin, ends_at_ms=trial.world.now_ms + 3_600_000, **work)
    trial.do(calls.CancelRoute, "R1")
    trial.run_until(lambda: train.onboard.extent[-1].track == "M1")
    # The office repeats the PTCEA, under its old revision, for as long as it hears no answer.
    trial.unheard = lambda topic, _: topic.id == "A" and topic.channel == "up"
    trial.run_to_a_stop(train)
    assert stands_near(train, "M1 12000")
    assert train.onboard.extent[-1].to_ft == 20870
    trial.unheard = lambda *_: False
    trial.do(calls.CancelBulletin, bulletin.id)
    trial.run_to_a_stop(train)
    assert stands_near(train, "M1 20870")


@rule("O4")
def test_a_train_cut_off_from_the_office_slows_and_keeps_inside_its_ptcea():
    trial = Trial(
        layouts.build([layouts.track("M", "WEST", "EAST", 150_000)], ["WEST", "EAST"], circuits=[])
    )
    train = trial.add("A", "WEST", to="M 120000")
    trial.run_until(lambda: train.body.speed_mph)
    trial.unheard = lambda topic, _: topic.party == "train"
    trial.run(550)
    assert train.body.speed_mph == 60
    trial.run(60)
    assert train.body.speed_mph == 40
    trial.run_to_a_stop(train)
    assert stands_near(train, "M 120000")
    assert trial.violations == []


@rule("A9")
def test_a_failed_train_is_worked_by_voice_and_then_heard_again(trial):
    train = trial.add("A", "M1 12000→14000", SHORT)
    trial.unheard = lambda topic, _: topic.id == "A"
    trial.run_until(lambda: ("non_communicating", "A") in trial.alarms)
    trial.add("B", "WEST", SHORT)
    trial.route("A", "M2 10310")
    trial.route("B", "M1 20870")
    trial.dictate("A")
    trial.run_until(lambda: stands_near(train, "M2 10310"))
    assert holds(trial, "B")[-1].to_ft == 12_000
    trial.do(
        calls.ConfirmRollup,
        "A",
        trial.do(calls.ProposeRollup, "A", rear_clear_of=place("M2 8000")).id,
    )
    assert holds(trial, "B")[-1].to_ft == 20_870
    trial.unheard = lambda *_: False
    trial.route("A", "EAST")
    trial.run_until(lambda: "A" in trial.world.arrived)


@rule("A11")
def test_a_follower_stops_behind_cars_that_have_come_loose(trial):
    leader = trial.add("A", "M1 5000→9000", to="M3 20000")
    follower = trial.add("B", "WEST", SHORT, to="M3 9000")
    trial.run_until(lambda: leader.body.head_ft > 9000)
    yard.pull_apart(trial.world, "A", 1500)
    trial.run(900)
    assert trial.alarms == [("pull_apart", "A")]
    assert follower.body.head.offset_ft < trial.world.cars["A/cars"].extent[0].from_ft


@rule("A12")
def test_a_train_works_both_ways_within_track_and_time(trial):
    train = trial.add("A", "M1 9000→11000", SHORT)
    trial.do(calls.GrantTrackAndTime, holder="A", limits=extent("M1 3000→16000"), until_ms=2**50)
    trial.run_until(lambda: train.onboard.extent == extent("M1 3000→16000"))
    for where, backing in (("M1 15000", False), ("M1 4000", True), ("M1 9000", False)):
        train.drive_to(place(where), backing=backing)
        trial.run_until(lambda: stands_near(train, where))  # noqa: B023
    assert (holds(trial, "A"), trial.alarms) == (extent("M1 3000→16000"), [])


@rule("A13")
def test_two_members_sent_toward_each_other_stop_apart(trial):
    east, west = trial.add("E", "M1 3000→5000", SHORT), trial.add("W", "M1 17000→15000", SHORT)
    trial.do(calls.OpenJoint, id="J", limits=extent("M1 1000→19000"), members=["E", "W"])
    trial.run_until(
        lambda: all(
            each.onboard.authority and each.onboard.authority.joint for each in (east, west)
        )
    )
    east.drive_to(place("M1 11000"))
    trial.run_until(lambda: east.body.speed_mph)
    west.drive_to(place("M1 6000"))
    trial.run_until(lambda: stands_near(east, "M1 11000") and stands_near(west, "M1 11000"))
    east.drive_to(place("M1 1500"), backing=True)
    trial.run_until(lambda: stands_near(east, "M1 1500"))
    trial.run_until(lambda: stands_near(west, "M1 6000"))
    assert trial.alarms == []


@rule("A14", "A15")
def test_a_local_sets_cars_out_in_the_siding_and_comes_back_for_them(trial):
    train = trial.add("A", "M3 1000→4000", consist(length_ft=3000))
    trial.do(calls.Reverse, "A", to=place("S1 5000"))
    trial.run_until(
        lambda: stands_near(train, "S1 5000") and not trial.do(calls.GetAuthority, "A").reversing
    )
    settle(trial, train)
    trial.do(
        calls.SplitTrain,
        "A",
        id="CUT",
        length_ft=2000,
        at=extents.front(extents.cut(train.body.extent, 0, 2000)),
    )
    yard.split(trial.world, "A", "CUT", 2000, trial.do(calls.GetTrain, "A").revision)
    train = trial.world.trains["A"]
    trial.run_to_a_stop(train)
    settle(trial, train)

    trial.do(calls.ChangeEnds, "A")
    cars_end = holds(trial, "CUT")[-1]
    trial.run(30)
    trial.route("A", f"S1 {cars_end.to_ft}")
    trial.run_until(lambda: stands_near(train, f"S1 {cars_end.to_ft}"))
    settle(trial, train)
    yard.join(trial.world, "A", "CUT", trial.do(calls.JoinTrains, "A", other="CUT").revision)
    trial.route("A", "WEST")
    trial.run_until(lambda: "A" in trial.world.arrived)
    assert trial.alarms == []


@rule("A16")
def test_a_train_slows_for_a_form_a_and_waits_at_a_form_b(trial):
    trial.do(calls.IssueBulletin, kind="speed", extent=extent("M1 14000→15000"), speed_mph=25)
    trial.do(
        calls.IssueBulletin,
        kind="work",
        extent=extent("M3 5000→6000"),
        employee_in_charge="Ortiz",
        ends_at_ms=2**50,
    )
    train = trial.add("A", "WEST", to="EAST")
    assert max(mph for at, mph in trial.speeds(train, 19_000).items() if 14_000 < at < 19_000) == 25
    trial.run_until(lambda: stands_near(train, "M3 5000"))
    trial.do(calls.GivePermission, "B2", train="A", employee_in_charge="Ortiz")
    trial.run_until(lambda: "A" in trial.world.arrived)


@rule("X9")
@pytest.mark.parametrize("monitored", [True, False])
def test_crews_line_their_own_way_through_a_meet_in_dark_territory(monitored):
    trial = Trial(layouts.by_hand(layouts.siding(), monitored=monitored))
    trial.add("E", "WEST", to="S1 10310")
    trial.add("W", "EAST", to="M2 250")
    trial.route("E", "EAST", stack=True)
    trial.route("W", "WEST", stack=True)
    trial.run_until(lambda: len(trial.world.arrived) == 2)
    assert trial.violations == trial.alarms == []
