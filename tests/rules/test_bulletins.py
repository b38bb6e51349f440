"""Bulletins, and the dispatcher's blocks."""

import pytest

from qmb_protocol import calls
from support import rule
from support.layouts import extent


@pytest.fixture
def railroad(railroad):
    railroad.register("A", "M1 1000→2000")
    railroad.route("A", "M1 9000")
    return railroad


def issue(railroad, kind, where, **more):
    return railroad.call(calls.IssueBulletin, kind=kind, extent=extent(where), **more)


@rule("A16")
def test_a_bulletin_reaches_the_holder_at_once_and_comes_with_every_extension(railroad):
    issue(railroad, "speed", "M1 12000→8000", speed_mph=25, text="Soft track")
    assert railroad.messages("A")[-1].bulletins[0].text == "Soft track"
    assert railroad.restrictions("A") == [("M1 8000→9000", 25, "speed_bulletin")]
    railroad.sent.clear()
    railroad.route("A", "M1 20000")
    assert [each.restrictions[0].extent for each in railroad.messages("A")] == [
        extent("M1 8000→12000")
    ]
    railroad.do(calls.CancelBulletin, "B1")
    assert (railroad.restrictions("A"), railroad.messages("A")[-1].bulletins) == ([], ())


@rule("A16", "T1")
def test_a_bulletin_that_the_ptcea_does_not_reach_is_not_carried(railroad):
    revision = railroad.authority("A").revision
    issue(railroad, "speed", "M1 9000→9900", speed_mph=25)
    assert railroad.authority("A").revision == revision


@rule("A16")
def test_work_limits_stop_a_train_until_the_employee_in_charge_lets_it_through(railroad):
    times = {"starts_at_ms": railroad.now_ms + 310_000, "ends_at_ms": railroad.now_ms + 400_000}
    issue(railroad, "work", "M1 5000→6000", employee_in_charge="Ortiz", **times)
    assert (railroad.restrictions("A"), len(railroad.authority("A").bulletins)) == ([], 1)
    railroad.wait(10)
    assert railroad.restrictions("A") == [("M1 5000→6000", 0, "work_bulletin")]
    assert (
        railroad.call(calls.GivePermission, "B1", train="A", employee_in_charge="Lee").code
        == "not_in_charge"
    )
    railroad.do(calls.GivePermission, "B1", train="A", employee_in_charge="Ortiz", speed_mph=10)
    assert railroad.restrictions("A") == [("M1 5000→6000", 10, "work_bulletin")]
    railroad.wait(390)
    assert (railroad.restrictions("A"), railroad.authority("A").bulletins) == ([], ())


@rule("A16")
def test_a_permission_does_not_pass_to_the_next_train_of_that_id(railroad):
    issue(railroad, "work", "M1 5000→6000", employee_in_charge="Ortiz", ends_at_ms=2**50)
    railroad.do(calls.GivePermission, "B1", train="A", employee_in_charge="Ortiz")
    assert railroad.restrictions("A") == []
    railroad.do(calls.RemoveTrain, "A", reason="Tied up.")
    railroad.register("A", "M1 4000→5500")
    assert railroad.restrictions("A") == [("M1 5000→5500", 0, "work_bulletin")]


@rule("A16", "A4")
def test_track_goes_out_of_service_only_when_no_train_holds_it(railroad):
    assert issue(railroad, "out_of_service", "M1 8999→9900").code == "track_held"
    assert issue(railroad, "out_of_service", "M1 20000→20500").id == "B1"
    refusal = railroad.try_route("A", "M2 9000")
    assert (refusal.code, refusal.detail) == (
        "track_blocked",
        "M1 20000→20500 is out of service, by bulletin B1.",
    )


@rule("A16", "A4")
def test_a_route_that_was_lined_first_stops_short_of_track_out_of_service(railroad):
    railroad.deaf.add("W2")
    railroad.route("A", "S1 9000")
    issue(railroad, "out_of_service", "S1 4000→5000")
    railroad.deaf.clear()
    railroad.wait(6)
    assert railroad.holds("A") == "M1 1000→21120, S1 0→4000"
    assert railroad.authority("A").why_held == "Bulletin B1 has the track ahead out of service."
    railroad.do(calls.CancelBulletin, "B1")
    assert railroad.holds("A") == "M1 1000→21120, S1 0→9000"


@rule("A16", "A12")
def test_a_gang_may_work_on_track_that_is_out_of_service(railroad):
    issue(railroad, "out_of_service", "S1 100→9000")
    railroad.do(calls.GrantTrackAndTime, holder="G", limits=extent("S1 900→9000"), until_ms=2**50)
    assert [reason for *_, reason in railroad.restrictions("G")] == ["track_and_time"]
    assert railroad.route("A", "EAST").state == "lined"


@rule("A16", "X3")
def test_a_blocked_switch_is_passed_as_it_lies_and_never_thrown(railroad):
    block = railroad.do(calls.ApplyBlock, switch="SW1", reason="Maintainer at work.")
    railroad.restart("interlocking")
    railroad.wait(5)
    assert railroad.throw("SW1", "reverse").code == "switch_blocked"
    assert railroad.try_route("A", "S1 9000").code == "track_blocked"
    railroad.route("A", "S1 9000", stack=True)
    assert (railroad.throws("SW1"), railroad.authority("A").held_by.id) == ([], block.id)
    railroad.do(calls.LiftBlock, block.id)
    railroad.do(calls.ApplyBlock, switch="SW2", reason="Spiked.")
    railroad.wait(5)
    assert railroad.holds("A") == "M1 1000→21120, S1 0→9000"


@rule("A16")
def test_no_route_is_lined_onto_blocked_track_and_lined_track_cannot_be_blocked(railroad):
    assert (
        railroad.call(calls.ApplyBlock, extent=extent("M1 8000→9900"), reason="x").code
        == "track_held"
    )
    railroad.do(calls.ApplyBlock, extent=extent("M2 4000→4001"), reason="Cars stored.")
    refusal = railroad.try_route("A", "EAST")
    assert (refusal.code, refusal.detail) == (
        "track_blocked",
        "M2 4000→4001 is blocked by K1: Cars stored.",
    )
    assert railroad.route("A", "EAST", via=["S1"]).state == "lining"
