"""Throwing, locking and releasing switches."""

import pytest

from qmb_protocol.wayside import Status, Throw
from support import layouts, rule
from support.railroad import Railroad

ON_SW1 = layouts.extent("M1 21000→21100")


@pytest.fixture
def railroad(railroad):
    railroad.register("A", "M1 12000→17000")
    return railroad


@rule("X2")
def test_a_switch_is_not_locked_on_a_stale_status(railroad):
    railroad.silent.add("W2")
    railroad.wait(17)
    railroad.route("A", "M2 9000")
    assert (railroad.switch("SW1").locked_by, railroad.holds("A")) == ((), "M1 12000→20870")
    railroad.silent.clear()
    railroad.wait(1)
    assert railroad.switch("SW1").locked_by == ("A",)


@rule("X2")
def test_the_right_position_with_an_old_echo_locks_nothing(railroad):
    railroad.deaf.add("W2")
    railroad.route("A", "S1 9000")
    railroad.wayside.positions["SW1"] = "reverse"
    railroad.wait(5)
    assert (railroad.switch("SW1").position, railroad.switch("SW1").locked_by) == ("reverse", ())
    railroad.deaf.clear()
    railroad.wait(2)
    assert railroad.switch("SW1").locked_by == ("A",)


@rule("X2")
def test_an_echo_that_differs_is_answered_with_a_command_numbered_above_both(railroad):
    stray = Throw(switch="SW1", position="normal", command=7, expires_at_ms=railroad.now_ms)
    railroad.wayside.hear(
        "W2", stray.model_copy(update={"sent_at_ms": railroad.now_ms}), railroad.now_ms
    )
    railroad.wait(1)
    railroad.route("A", "M2 9000")
    assert railroad.switch("SW1").locked_by == ()
    railroad.wait(1)
    assert railroad.switch("SW1").locked_by == ("A",)
    railroad.wayside.reboot("W2", railroad.now_ms)
    railroad.wait(3)
    assert railroad.throws("SW1") == [(8, "normal"), (9, "normal")]
    assert railroad.restrictions("A") == railroad.violations == []


@rule("X2", "X4")
def test_a_switch_that_may_yet_obey_a_throw_is_not_locked_as_it_lies(railroad):
    railroad.deaf.add("W2")
    railroad.throw("SW1", "reverse")
    railroad.route("A", "M2 9000")
    railroad.wait(3)
    assert railroad.switch("SW1").locked_by == ()
    assert railroad.throws("SW1") == [(1, "reverse"), (2, "normal")]


@rule("X4")
@pytest.mark.parametrize("reboots", [False, True])
def test_a_late_throw_never_moves_a_locked_switch(railroad, reboots):
    """Hard case 9."""
    late = railroad.throw_unheard("SW1", "reverse")
    railroad.route("A", "M2 9000")
    railroad.wait(1)
    assert railroad.switch("SW1").locked_by == ("A",)
    if reboots:
        railroad.wayside.reboot("W2", railroad.now_ms)
    railroad.wayside.hear("W2", late, railroad.now_ms)
    assert railroad.wayside.positions["SW1"] == "normal"


@rule("X4")
def test_a_wiu_ignores_a_throw_that_has_expired(railroad):
    railroad.deaf.add("W2")
    railroad.throw("SW1", "reverse")
    railroad.wait(11)
    railroad.wayside.hear("W2", railroad.messages("W2", Throw)[-1], railroad.now_ms)
    assert railroad.wayside.positions["SW1"] == "normal"


@rule("X4")
def test_no_indication_in_15_s_is_a_failure_and_the_throw_is_tried_again(railroad):
    railroad.deaf.add("W2")
    railroad.route("A", "S1 9000")
    railroad.wait(15)
    assert railroad.alarms() == []
    railroad.wait(1)
    assert railroad.alarms() == [("switch_failed", "SW1")]
    assert railroad.holds("A") == "M1 12000→20870"
    railroad.deaf.clear()
    railroad.wait(6)
    assert (railroad.throws("SW1"), railroad.alarms()) == ([(1, "reverse"), (2, "reverse")], [])


@rule("X4")
def test_command_numbers_go_on_after_a_restart(railroad):
    railroad.throw("SW2", "reverse")
    railroad.wait(6)
    railroad.wayside.reboot("W3", railroad.now_ms)
    railroad.restart("interlocking")
    railroad.wait(5)
    railroad.throw("SW2", "normal")
    assert railroad.throws("SW2") == [(1, "reverse"), (2, "normal")]


@rule("X3")
def test_a_locked_switch_is_not_thrown(railroad):
    railroad.route("A", "M2 9000")
    assert railroad.throw("SW1", "reverse").code == "switch_locked"
    assert railroad.throws("SW1") == []


@rule("X3")
def test_a_switch_is_not_thrown_with_a_ptcea_in_its_zone(railroad):
    railroad.register("B", "M1 20000→20871")
    assert railroad.throw("SW1", "reverse").status == 409
    assert railroad.try_route("B", "S1 9000").code == "switch_locked"
    railroad.route("B", "M2 9000")
    assert (railroad.holds("B"), railroad.throws("SW1")) == ("M1 20000→21120, M2 0→9000", [])


@rule("X3")
def test_a_switch_is_not_thrown_on_a_stale_status(railroad):
    railroad.silent.add("W2")
    railroad.wait(17)
    assert railroad.throw("SW1", "reverse").code == "switch_unknown"


@rule("X3")
def test_a_switch_is_not_thrown_until_its_circuit_has_been_clear_for_over_5_s(railroad):
    railroad.make_read("W2", "OS1", clear=False)
    railroad.wait(1)
    railroad.route("A", "S1 9000")
    railroad.wait(10)
    railroad.readings.clear()
    railroad.wait(6)
    assert railroad.throws("SW1") == []
    railroad.wait(1)
    assert railroad.throws("SW1") == [(1, "reverse")]


@rule("X3")
def test_a_circuit_that_the_circuit_service_last_saw_clear_is_not_taken_on_trust(railroad):
    railroad.office.stop("ngtc")
    railroad.wheels["car"] = ON_SW1
    railroad.wait(1)
    assert railroad.throw("SW1", "reverse").code == "circuit_not_clear"


@rule("X3")
def test_the_switches_of_a_crossover_move_as_one():
    """Hard case 4."""
    railroad = Railroad(layouts.crossover())
    railroad.throw("XB", "reverse")
    railroad.wait(5)
    assert railroad.wayside.positions == {"XA": "reverse", "XB": "reverse"}
    railroad.register("A", "WA")
    railroad.register("B", "WB")
    railroad.route("A", "EA")
    railroad.wait(5)
    assert railroad.wayside.positions == {"XA": "normal", "XB": "normal"}
    assert [railroad.throw(each, "reverse").code for each in ("XA", "XB")] == ["switch_locked"] * 2
    assert railroad.route("B", "EB").state == "lined"


@rule("X5")
def test_locks_are_released_zone_by_zone_behind_the_train(railroad):
    railroad.route("A", "M3 20000")
    railroad.roll_up("A", "M2 249", "M2 9000")
    railroad.wait(10)
    assert railroad.switch("SW1").locked_by == ("A",)
    railroad.roll_up("A", "M2 250", "M2 9000")
    assert (railroad.switch("SW1").locked_by, railroad.switch("SW2").locked_by) == ((), ("A",))


@rule("X5")
def test_a_lock_stays_until_the_circuit_has_been_clear_for_over_5_s(railroad):
    railroad.route("A", "M3 20000")
    railroad.make_read("W2", "OS1", clear=False)
    railroad.wait(1)
    railroad.roll_up("A", "M2 900", "M2 9000")
    railroad.readings.clear()
    railroad.wait(6)
    assert railroad.switch("SW1").locked_by == ("A",)
    railroad.wait(1)
    assert railroad.switch("SW1").locked_by == ()


@rule("X5", "A6")
def test_a_train_passing_over_the_circuit_releases_nothing_without_a_rollup(railroad):
    railroad.route("A", "M3 20000")
    railroad.wheels["A"] = ON_SW1
    railroad.wait(10)
    railroad.wheels.clear()
    railroad.wait(60)
    assert railroad.switch("SW1").locked_by == ("A",)


@rule("X5")
def test_a_lock_is_kept_while_the_authority_service_has_yet_to_use_it(railroad):
    railroad.hold_back("interlocking")
    railroad.route("A", "M3 20000")
    railroad.wait(10)
    assert (railroad.holds("A"), railroad.switch("SW1").locked_by) == ("M1 12000→17000", ("A",))


@rule("T4", "X3", "X5")
def test_without_circuits_the_conditions_on_them_lapse():
    railroad = Railroad(layouts.siding(circuits=[]), warm_up_s=1)
    railroad.register("A", "M1 12000→17000")
    railroad.route("A", "S1 9000")
    railroad.wait(5)
    railroad.roll_up("A", "S1 250", "S1 6000")
    assert (railroad.holds("A"), railroad.switch("SW1").locked_by) == ("S1 250→9000", ())


@rule("X8")
def test_a_locked_switch_that_moves_stops_the_trains_that_hold_it(railroad):
    railroad.register("B", "M1 2000→6000")
    railroad.route("A", "M2 9000")
    railroad.route("B", "M2 5000")
    railroad.wayside.positions["SW1"] = "reverse"
    railroad.wait(1)
    assert railroad.restrictions("A") == [("M1 20870→21120, M2 0→250", 0, "switch_indication")]
    assert railroad.alarms() == [("switch_indication", "SW1")]
    railroad.route("A", "M3 9000")
    assert railroad.holds("A") == "M1 12000→21120, M2 0→9000"
    railroad.roll_up("A", "M2 1000", "M2 8000")
    assert railroad.holds("B") == "M1 2000→20870"
    assert (railroad.switch("SW1").locked_by, railroad.throws("SW1")) == (("B",), [])
    railroad.wayside.positions["SW1"] = "normal"
    railroad.wait(1)
    assert (railroad.holds("B"), railroad.alarms()) == ("M1 2000→21120, M2 0→1000", [])


@rule("X8", "W2")
def test_a_silent_switch_restricts_after_16_s_and_alarms_after_60(railroad):
    railroad.route("A", "M2 9000")
    railroad.silent.add("W2")
    railroad.wait(16)
    assert railroad.restrictions("A") == []
    railroad.wait(1)
    assert ("M1 20870→21120, M2 0→250", 0, "switch_indication") in railroad.restrictions("A")
    railroad.wait(43)
    assert railroad.alarms() == []
    railroad.wait(2)
    assert railroad.alarms() == [("switch_indication", "SW1"), ("wiu_silent", "W2")]
    railroad.silent.clear()
    railroad.wait(1)
    assert railroad.restrictions("A") == railroad.alarms() == []


@rule("X8")
def test_a_stop_restriction_outlasts_a_restart_of_the_authority_service(railroad):
    railroad.route("A", "M2 9000")
    railroad.wayside.positions["SW1"] = "moving"
    railroad.wait(1)
    railroad.office.stop("interlocking")
    railroad.restart("authority")
    railroad.roll_up("A", "M1 13000", "M1 19000")
    assert [reason for *_, reason in railroad.restrictions("A")] == ["switch_indication"]


@rule("X3", "X4")
def test_a_status_from_before_an_unanswered_throw_is_never_taken_for_how_the_switch_lies(railroad):
    railroad.silent.add("W2")
    railroad.throw("SW1", "reverse")
    railroad.wait(10)
    railroad.try_register("B", "M1 18000→21120, M2 0→100")
    railroad.wait(12)
    assert (railroad.throws("SW1"), railroad.violations) == ([(1, "reverse")], [])


@rule("X3")
def test_a_throw_is_not_repeated_once_a_train_is_on_the_switch(railroad):
    railroad.deaf.add("W2")
    railroad.throw("SW1", "reverse")
    railroad.wheels["car"] = ON_SW1
    railroad.wait(1)
    railroad.deaf.clear()
    railroad.wait(10)
    assert railroad.wayside.positions["SW1"] == "normal"


def echo(railroad, number):
    railroad.silent.add("W2")
    report = {"switches": {"SW1": {"position": "normal", "command": number}}}
    railroad.send("wiu", "W2", Status.model_validate(report))


@rule("X2")
def test_a_train_standing_short_of_the_points_still_needs_the_echo_to_pass_them(railroad):
    railroad.register("B", "M1 18000→21000")
    echo(railroad, 7)
    railroad.route("B", "M2 5000")
    assert railroad.holds("B") == "M1 18000→21000"


@rule("X2")
def test_an_echo_with_no_numbers_left_above_it_locks_nothing_and_halts_nothing(railroad):
    echo(railroad, 2**53 - 1)
    railroad.route("A", "M2 5000")
    assert railroad.holds("A") == "M1 12000→20870"
    railroad.silent.clear()
    railroad.wait(2)
    assert railroad.holds("A") == "M1 12000→21120, M2 0→5000"
