"""Working by voice, and pull-aparts."""

import pytest

from qmb_protocol import calls
from support import layouts, rule
from support.layouts import extent, place
from support.railroad import Railroad


@pytest.fixture
def failed(railroad):
    """A, 3,000 ft, has not been heard for 558 s."""
    railroad.register("A", "M1 12000→15000")
    railroad.wait(558)
    return railroad


def propose(railroad, clear_of):
    return railroad.call(calls.ProposeRollup, "A", rear_clear_of=place(clear_of))


@rule("A9")
@pytest.mark.parametrize(
    ("signalled", "train", "mph"),
    [
        (False, {"class": "passenger"}, 40),
        (False, {"poison_inhalation": True}, 30),
        (True, {"class": "passenger"}, 59),
        (True, {"class": "expedited"}, 49),
        (True, {"poison_inhalation": True}, 40),
    ],
)
def test_the_speed_of_a_train_that_is_not_enforcing(signalled, train, mph):
    railroad = Railroad(layouts.siding(signalled=signalled))
    railroad.register("A", "M1 0→1000", **train)
    railroad.do(calls.SetEnforcement, "A", enforcing=False)
    assert railroad.restrictions("A") == [("M1 0→1000", mph, "voice")]
    railroad.do(calls.SetEnforcement, "A", enforcing=True)
    assert railroad.restrictions("A") == []


@rule("A9")
def test_a_train_worked_by_voice_is_given_whole_control_blocks(failed):
    failed.register("L", "M3 5000→6000")
    failed.route("A", "M2 5000")
    assert (failed.holds("A"), failed.authority("A").held_by.kind) == (
        "M1 12000→20870",
        "whole_blocks",
    )
    failed.route("A", "EAST")
    assert failed.holds("A") == "M1 12000→21120, M2 0→10310"
    failed.route("L", "EAST")
    failed.roll_up("L", "M3 21000", "EAST+1000")
    assert failed.holds("A") == "M1 12000→21120, M2 0→10310"
    failed.roll_up("L", "EAST", "EAST+1100")
    assert failed.authority("A").exits_at == "EAST"


@rule("A9")
def test_the_read_back_must_be_of_the_newest_revision(failed):
    revision = failed.authority("A").revision
    failed.route("A", "M2 10310")
    assert failed.call(calls.RecordReadBack, "A", revision=revision).code == "stale_revision"
    assert failed.do(calls.RecordReadBack, "A", revision=revision + 1).acknowledged


@rule("A9")
def test_a_rollup_by_voice_takes_two_steps_and_lists_circuits_that_are_not_clear(failed):
    failed.route("A", "EAST")
    failed.wheels["car"] = extent("M1 13000→13050")
    failed.wait(2)
    assert propose(failed, "M1 20000").code == "nothing_to_give_back"
    proposal = propose(failed, "M2 5000")
    assert (proposal.from_limit, proposal.circuits_not_clear) == (
        place("M2 250"),
        {"C2": "occupied"},
    )
    assert failed.holds("A").startswith("M1 12000")
    assert failed.call(calls.ConfirmRollup, "A", "P99").status == 404
    failed.restart("authority")
    failed.do(calls.ConfirmRollup, "A", proposal.id)
    assert failed.holds("A") == "M2 250→10560, M3 0→21120"
    failed.do(calls.ConfirmRollup, "A", propose(failed, "EAST").id)
    assert (failed.train("A").state, failed.alarms()) == ("left", [])


@rule("A9")
def test_no_rollup_by_voice_leaves_less_than_the_train(failed):
    failed.route("A", "M2 10310")
    assert propose(failed, "M2 7311").status == 422
    assert propose(failed, "S1 5000").status == 422


@rule("A9", "W2")
def test_circuits_count_as_not_clear_when_the_circuit_service_is_silent(failed):
    failed.route("A", "EAST")
    failed.office.stop("ngtc")
    failed.wait(17)
    assert propose(failed, "M2 5000").circuits_not_clear == {"C2": "unknown", "OS1": "unknown"}


@rule("A9")
def test_a_train_that_is_heard_again_returns_to_normal(failed):
    failed.route("A", "M2 5000")
    proposal = propose(failed, "M1 12000")
    failed.ack("A")
    assert (failed.holds("A"), failed.restrictions("A")) == ("M1 12000→21120, M2 0→5000", [])
    assert (proposal.status, propose(failed, "M2 900").code) == (409, "not_by_voice")


@rule("A9")
def test_the_rollups_of_a_train_that_is_not_enforcing_are_ignored(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.route("A", "M1 9000")
    railroad.do(calls.SetEnforcement, "A", enforcing=False)
    railroad.roll_up("A", "M1 5000", "M1 6500")
    assert railroad.holds("A") == "M1 0→9000"


@rule("A9", "A7")
def test_a_crew_accepts_a_nearer_limit_by_voice(failed):
    failed.do(calls.CancelRoute, failed.route("A", "EAST").id)
    failed.do(calls.RecordShortenReply, "A", revision=failed.authority("A").revision, accepted=True)
    assert failed.holds("A") == "M1 12000→20870"


@pytest.fixture
def running(railroad):
    railroad.register("A", "M1 1000→7000", vital_rear=True)
    railroad.route("A", "EAST")
    return railroad


@rule("A11")
@pytest.mark.parametrize(("head_ft", "parted"), [(8700, False), (8701, True)])
def test_a_vital_rear_well_over_the_trains_length_is_a_pull_apart(running, head_ft, parted):
    running.roll_up("A", "M1 2000", f"M1 {head_ft}", vital=True)
    assert running.alarms() == ([("pull_apart", "A")] if parted else [])
    assert running.holds("A").startswith("M1 1000" if parted else "M1 2000")


@rule("A11")
def test_the_from_limit_stays_behind_the_cars_until_the_train_is_known_whole(running):
    running.roll_up("A", "M1 2000", "M1 12000", vital=True)
    running.restart("authority")
    running.roll_up("A", "M1 9000", "M1 15100", vital=False)
    assert (running.holds("A")[:7], running.train("A").head) == ("M1 1000", place("M1 15100"))
    running.do(calls.ConfirmIntegrity, "A", reason="Coupled up and inspected.")
    running.roll_up("A", "M1 9000", "M1 15100", vital=True)
    assert (running.holds("A")[:7], running.alarms()) == ("M1 9000", [])


@rule("A9", "A14")
def test_a_train_that_failed_at_speed_is_stopped_when_the_dispatcher_says_so(railroad):
    railroad.register("A", "M1 1000→2000")
    railroad.route("A", "M1 9000")
    railroad.roll_up("A", "M1 1500", "M1 3000", speed_mph=30)
    railroad.do(calls.SetEnforcement, "A", enforcing=False)
    assert railroad.do(calls.ChangeEnds, "A").extent == extent("M1 9000→1500")
