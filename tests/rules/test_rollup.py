"""Giving track back, and what happens to a train that is not where it should be."""

import pytest

from qmb_protocol import calls
from support import rule
from support.layouts import place


@pytest.fixture
def railroad(railroad):
    """A, 5,000 ft with a vital rear, holds M1 8000→20000."""
    railroad.register("A", "M1 8000→13000", vital_rear=True)
    railroad.route("A", "M1 20000")
    return railroad


def settle(railroad, id):
    return railroad.ask(
        "authority", calls.SettleObstruction(id=id, body={"reason": "Seen by the crew."})
    )


@rule("A5")
@pytest.mark.parametrize(
    ("from_ft", "vital", "taken"),
    [(10_000, False, True), (10_001, False, False), (10_150, True, True), (10_151, True, False)],
)
def test_a_rollup_must_leave_room_for_the_train(railroad, from_ft, vital, taken):
    railroad.roll_up("A", f"M1 {from_ft}", "M1 15000", vital=vital)
    assert railroad.holds("A") == f"M1 {from_ft if taken else 8000}→20000"
    assert railroad.alarms() == ([] if taken else [("rollup_refused", "A")])


@rule("A5")
def test_a_train_registered_without_a_vital_rear_gets_no_slack_for_claiming_one(railroad):
    railroad.register("B", "M1 0→5000")
    railroad.roll_up("B", "M1 100", "M1 5000", vital=True)
    assert railroad.holds("B") == "M1 0→5000"


@rule("A5")
@pytest.mark.parametrize(
    ("to", "head", "more"),
    [
        ("M1 1000", "M1 7000", {}),
        ("M1 19000", "M1 14000", {}),
        ("M3 100", "M1 19000", {}),
        ("M1 9000", "M9 100", {}),
        ("M1 9000", "M1 99999", {}),
        ("NOWHERE", "M1 19000", {}),
        ("M1 9000", "M1 19000", {"revision": 99}),
    ],
)
def test_a_rollup_that_makes_no_sense_raises_an_alarm_and_changes_nothing(railroad, to, head, more):
    before = railroad.authority("A"), railroad.train("A")
    railroad.roll_up("A", to, head, **more)
    assert (railroad.authority("A"), railroad.train("A")) == before
    assert railroad.alarms() == [("rollup_refused", "A")]


@rule("A5")
@pytest.mark.parametrize("behind", ["M1 7000", "WEST+50"])
def test_a_from_behind_the_limit_leaves_it_alone_but_the_head_is_noted(railroad, behind):
    revision = railroad.authority("A").revision
    railroad.roll_up("A", behind, "M1 14000")
    assert (railroad.holds("A"), railroad.authority("A").revision) == ("M1 8000→20000", revision)
    assert railroad.train("A").head == place("M1 14000")
    assert railroad.alarms() == []


@rule("A5")
def test_a_switch_may_be_named_by_any_of_its_tracks(railroad):
    railroad.route("A", "M2 9000")
    railroad.roll_up("A", "S1 0", "M2 6000")
    assert railroad.holds("A") == "M2 0→9000"


@rule("A5")
def test_a_rollup_from_an_earlier_registration_is_ignored(railroad):
    railroad.route("A", "EAST")
    old = railroad.authority("A").revision
    railroad.roll_up("A", "EAST+10", "EAST+6000")
    railroad.register("A", "M1 1000→6000")
    railroad.route("A", "M1 20000")
    railroad.roll_up("A", "M1 9000", "M1 15000", revision=old)
    assert railroad.holds("A") == "M1 1000→20000"
    assert railroad.alarms() == []


@rule("A5")
def test_an_overrun_frees_nothing_and_protects_the_track_under_the_train(railroad):
    railroad.register("C", "M1 20400→20800", length_ft=400)
    railroad.roll_up("A", "M1 15000", "M1 20500")
    assert railroad.holds("A") == "M1 8000→20000"
    assert railroad.restrictions("C") == [("M1 20400→20500", 0, "obstruction")]
    assert railroad.alarms() == [("overrun", "A")]


@rule("A5")
def test_a_train_that_overran_is_extended_only_once_the_dispatcher_has_settled_it(railroad):
    railroad.roll_up("A", "M1 15000", "M1 20900")
    assert railroad.throw("SW1", "reverse").code == "track_held"
    railroad.route("A", "M2 9000")
    railroad.restart("authority")
    railroad.wait(5)
    assert railroad.holds("A") == "M1 8000→20000"
    settle(railroad, "A")
    assert railroad.holds("A") == "M1 8000→21120, M2 0→9000"
    assert railroad.alarms() == []


@rule("A5")
def test_a_head_on_the_wrong_leg_of_a_switch_is_protected_too(railroad):
    railroad.route("A", "M2 9000")
    railroad.roll_up("A", "M1 17000", "S1 2000")
    assert railroad.holds("A") == "M1 8000→21120, M2 0→9000"
    assert railroad.try_register("B", "S1 1999→3000").code == "track_held"


@rule("A18")
def test_a_train_that_turns_up_on_held_track_stops_the_holder_and_blocks_others(railroad):
    assert railroad.try_register("X", "M1 19000→20500").code == "track_held"
    assert railroad.authority("X").status == 404
    assert railroad.restrictions("A") == [("M1 19000→20000", 0, "obstruction")]
    assert railroad.alarms() == [("unauthorized_train", "X")]
    railroad.route("A", "M2 9000")
    assert railroad.holds("A") == "M1 8000→20000"
    settle(railroad, "X")
    assert (railroad.holds("A"), railroad.restrictions("A")) == ("M1 8000→21120, M2 0→9000", [])


@rule("A18")
def test_a_train_in_a_zone_that_is_reserved_for_another_path_is_refused_and_protected(railroad):
    railroad.deaf.add("W2")
    railroad.route("A", "S1 9000")
    assert railroad.try_register("X", "M2 100→3000").code == "track_held"
    railroad.deaf.clear()
    railroad.wait(30)
    assert (railroad.holds("A"), railroad.switch("SW1").position) == ("M1 8000→20870", "normal")
    assert ("unauthorized_train", "X") in railroad.alarms()
