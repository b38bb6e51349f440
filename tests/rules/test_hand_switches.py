"""Switches that a crew lines."""

import pytest

from qmb_protocol import calls
from qmb_protocol.train import SwitchConfirm
from support import layouts, rule
from support.railroad import Railroad


def dark(monitored):
    railroad = Railroad(layouts.by_hand(layouts.siding(), monitored=monitored))
    railroad.register("A", "M1 12000→17000")
    return railroad


def to_line(railroad, train):
    return [(each.switch, each.position) for each in railroad.authority(train).hand_switches]


def confirm(railroad, train, position):
    railroad.send("train", train, SwitchConfirm(switch="SW1", position=position))


@rule("X9")
def test_a_hand_switch_is_never_commanded_and_is_passed_on_its_indication():
    railroad = dark(monitored=True)
    assert railroad.throw("SW1", "reverse").code == "hand_throw_switch"
    railroad.route("A", "EAST", via=["S1"])
    railroad.wait(30)
    assert (railroad.holds("A"), to_line(railroad, "A")) == ("M1 12000→20870", [("SW1", "reverse")])
    railroad.wayside.move("SW1", "reverse", railroad.now_ms)
    railroad.wait(5)
    assert (railroad.holds("A"), to_line(railroad, "A")) == (
        "M1 12000→21120, S1 0→10310",
        [("SW2", "reverse")],
    )
    assert railroad.throws("SW1") == railroad.alarms() == railroad.violations == []


@rule("X9")
def test_without_an_indication_it_takes_the_crews_word():
    railroad = dark(monitored=False)
    railroad.register("B", "M3 9000→10000")
    railroad.route("A", "M2 9000")
    confirm(railroad, "A", "reverse")
    confirm(railroad, "B", "normal")
    assert railroad.holds("A") == "M1 12000→20870"
    confirm(railroad, "A", "normal")
    railroad.restart("interlocking")
    railroad.wait(100)
    assert (railroad.holds("A"), railroad.restrictions("A")) == ("M1 12000→21120, M2 0→9000", [])
    assert railroad.alarms() == []


@rule("X9")
def test_a_crews_word_does_not_outweigh_an_indication():
    railroad = dark(monitored=True)
    railroad.route("A", "S1 9000")
    confirm(railroad, "A", "reverse")
    assert railroad.holds("A") == "M1 12000→20870"


@rule("X9", "X8")
def test_a_report_that_contradicts_a_confirmed_switch_stops_its_holder():
    railroad = dark(monitored=False)
    railroad.route("A", "M2 9000")
    railroad.do(calls.RecordCrewReport, "SW1", train="A", position="normal")
    railroad.do(calls.RecordCrewReport, "SW1", train="Z", position="reverse")
    assert [speed for _, speed, _ in railroad.restrictions("A")] == [0]
    assert railroad.alarms() == [("switch_contradicted", "SW1")]


@rule("X9")
def test_a_switch_that_a_crew_may_be_lining_is_reserved_for_no_other_train():
    railroad = dark(monitored=True)
    railroad.register("B", "M1 1000→2000")
    railroad.route("A", "S1 9000")
    railroad.route("B", "S1 3000")
    assert (railroad.switch("SW1").reserved_by, to_line(railroad, "B")) == (("A",), [])


@rule("X9", "A7")
@pytest.mark.parametrize("monitored", [True, False])
def test_after_a_cancellation_it_stays_reserved_until_the_crew_has_heard(monitored):
    railroad = dark(monitored)
    route = railroad.route("A", "S1 9000")
    railroad.ack("A")
    assert not railroad.do(calls.CancelRoute, route.id).settled
    railroad.wait(30)
    assert (to_line(railroad, "A"), railroad.switch("SW1").reserved_by) == ([], ("A",))
    railroad.ack("A")
    assert railroad.switch("SW1").reserved_by == ()


@rule("X9", "W2")
@pytest.mark.parametrize("locked_first", [False, True])
def test_a_switch_last_seen_lying_wrong_is_not_put_right_by_silence(locked_first):
    railroad = dark(monitored=True)
    railroad.wayside.positions["SW1"] = "normal" if locked_first else "reverse"
    railroad.wait(1)
    railroad.route("A", "M2 9000")
    confirm(railroad, "A", "normal")
    railroad.wayside.positions["SW1"] = "reverse"
    railroad.wait(1)
    railroad.silent.add("W2")
    railroad.restart("interlocking")
    railroad.wait(20)
    stopped = [speed for _, speed, _ in railroad.restrictions("A")] == [0]
    assert stopped if locked_first else railroad.holds("A") == "M1 12000→20870"


@rule("X9", "A14")
@pytest.mark.parametrize("call", [calls.Reverse, calls.ChangeEnds])
def test_after_a_switching_move_it_stays_reserved_until_the_crew_has_heard(call):
    railroad = dark(monitored=False)
    railroad.route("A", "S1 9000")
    railroad.ack("A")
    railroad.do(call, "A", **({"to": layouts.place("M1 9000")} if call is calls.Reverse else {}))
    railroad.wait(10)
    assert (to_line(railroad, "A"), railroad.switch("SW1").reserved_by) == ([], ("A",))
    railroad.ack("A")
    assert railroad.switch("SW1").reserved_by == ()


@rule("X9", "A9")
def test_a_train_worked_by_voice_may_run_up_to_a_switch_that_it_has_to_line():
    railroad = Railroad(layouts.by_hand(layouts.line(9000), monitored=False))
    railroad.register("A", "M1 1000→2000")
    railroad.do(calls.SetEnforcement, "A", enforcing=False)
    railroad.route("A", "EAST")
    assert (railroad.holds("A"), to_line(railroad, "A")) == ("M1 1000→19750", [("SW1", "normal")])
