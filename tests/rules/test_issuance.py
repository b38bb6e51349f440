"""Registering trains, and how far their PTCEAs reach."""

import pytest

from qmb_protocol import calls
from support import layouts, rule
from support.railroad import Railroad


@rule("A2", "A4")
def test_the_worked_example(railroad):
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M1 2000→6000")
    assert (railroad.holds("A"), railroad.holds("B")) == ("M1 12000→17000", "M1 2000→6000")
    railroad.route("A", "M3 20000")
    assert railroad.holds("A") == "M1 12000→21120, M2 0→10560, M3 0→20000"
    railroad.route("B", "M2 10000")
    assert railroad.holds("B") == "M1 2000→12000"
    railroad.roll_up("A", "M1 15000", "M1 20100")
    assert railroad.holds("B") == "M1 2000→15000"
    assert railroad.violations == []


@rule("A1", "T1")
def test_footprints_may_touch_but_not_share_a_foot(railroad):
    railroad.register("A", "M1 5000→9000")
    railroad.register("B", "M1 1000→5000")
    refusal = railroad.try_register("C", "M1 8999→12000")
    assert (refusal.status, refusal.code) == (409, "track_held")
    assert "A holds or fouls M1 8999→9000" in refusal.detail


@rule("A1")
def test_a_train_cannot_be_registered_foul_of_another_in_a_zone(railroad):
    railroad.register("A", "M2 249→4000")
    assert railroad.try_register("B", "S1 249→4000").code == "track_held"


@rule("A1", "T1")
def test_a_train_at_the_clearance_point_fouls_nothing(railroad):
    railroad.register("A", "M2 100→4000")
    railroad.register("B", "S1 250→4000")
    assert railroad.holds("B") == "S1 250→4000"


@rule("A1", "A4")
@pytest.mark.parametrize(
    ("territory", "first", "rolled_up", "second", "second_to", "held_at"),
    [
        (layouts.siding, "M2 5000→9000", "M3 {}", "S1 5000→9000", "M3 9000", "S1 5000→10310"),
        (layouts.diamond, "W 1000→5000", "E {}", "N 1000→5000", "S 9000", "N 1000→9800"),
    ],
    ids=["merge", "diamond"],
)
def test_a_rear_inside_a_zone_holds_the_other_leg_short_of_it(
    territory, first, rolled_up, second, second_to, held_at
):
    """Hard case 3."""
    railroad = Railroad(territory())
    clearance_ft = 10_560 - 10_310 if territory is layouts.siding else 200
    railroad.register("A", first)
    railroad.register("B", second)
    railroad.route("A", rolled_up.format(9900))
    railroad.route("B", second_to, stack=True)
    railroad.roll_up("A", rolled_up.format(clearance_ft - 1), rolled_up.format(9000))
    railroad.wait(30)
    assert railroad.holds("B") == held_at
    railroad.roll_up("A", rolled_up.format(clearance_ft), rolled_up.format(9000))
    railroad.wait(10)
    assert railroad.holds("B") != held_at
    assert railroad.violations == []


@rule("A2")
@pytest.mark.parametrize(
    ("footprint", "more", "words"),
    [
        ("M1 0→900", {"length_ft": 901}, "does not cover"),
        ("M1 20000→21000, M2 0→500", {}, "does not lead to"),
        ("M2 900→0, S1 0→900", {}, "does not lead to"),
        ("M1 21000→21121", {}, "past the end"),
        ("M9 0→900", {}, "no track M9"),
        ("M1 0→900, M1 900→900", {}, "is empty"),
    ],
)
def test_a_footprint_must_be_unbroken_and_cover_its_train(railroad, footprint, more, words):
    refusal = railroad.try_register("A", footprint, **more)
    assert (refusal.status, refusal.code) == (422, "bad_footprint")
    assert words in refusal.detail
    assert railroad.authority("A").status == 404


def test_an_id_cannot_be_registered_twice(railroad):
    railroad.register("A", "M1 0→900")
    assert railroad.try_register("A", "M3 0→900").code == "train_exists"
    assert railroad.holds("A") == "M1 0→900"


@rule("A2")
def test_revisions_go_on_rising_when_an_id_runs_again(railroad):
    for _ in range(2):
        railroad.register("A", "M3 15000→16000")
        railroad.route("A", "EAST")
        railroad.roll_up("A", "EAST+1", "EAST+1200")
        railroad.restart("authority", "interlocking")
    revisions = [each.revision for each in railroad.messages("A")]
    assert revisions == [1, 2, 3, 3, 4, 5, 6]  # The restart repeats the one not acknowledged.


@rule("A2")
def test_registration_in_a_zone_waits_out_a_throw(railroad):
    railroad.deaf.add("W2")
    railroad.throw("SW1", "reverse")
    assert railroad.try_register("A", "M1 20000→21120, M2 0→500") is None
    ticket = railroad.ticket
    railroad.wait(15)
    assert ticket not in railroad.office.answers
    assert railroad.messages("A") == []
    railroad.wait(1)
    assert railroad.office.answers[ticket].id == "A"
    assert railroad.holds("A") == "M1 20000→21120, M2 0→500"


@rule("A2")
def test_a_footprint_that_awaits_its_zones_is_kept_from_other_trains(railroad):
    railroad.register("B", "M1 0→1000")
    railroad.deaf.add("W2")
    railroad.throw("SW1", "reverse")
    railroad.try_register("A", "M1 15000→21000")
    railroad.route("B", "M1 20000")
    assert railroad.holds("B") == "M1 0→15000"


@rule("A2", "X8")
def test_a_train_registered_over_a_switch_that_lies_wrong_is_told_to_stand(railroad):
    railroad.register("A", "M1 20000→21120, S1 0→500")
    railroad.wait(20)
    assert railroad.restrictions("A") == [("M1 20870→21120, S1 0→250", 0, "switch_indication")]
    assert railroad.throws("SW1") == []
    assert railroad.alarms() == [("switch_indication", "SW1")]


@rule("A4")
def test_a_ptcea_stops_at_the_edge_of_a_zone_that_is_not_locked(railroad):
    railroad.register("A", "M1 1000→5000")
    railroad.route("A", "S1 9000")
    assert railroad.holds("A") == "M1 1000→20870"
    assert dict(railroad.authority("A").held_by) == {"kind": "switch", "id": "SW1"}
    railroad.wait(5)
    assert railroad.holds("A") == "M1 1000→21120, S1 0→9000"


@rule("A4")
def test_an_occupied_circuit_does_not_move_a_limit(railroad):
    railroad.wheels["stray"] = layouts.extent("M1 15000→15050")
    railroad.register("A", "M1 1000→5000")
    railroad.wait(2)
    railroad.route("A", "M1 20000")
    assert railroad.holds("A") == "M1 1000→20000"


@rule("A4")
def test_a_follower_is_told_about_its_leader(railroad):
    railroad.register("A", "M1 12000→17000", vital_rear=True)
    railroad.register("B", "M1 2000→6000")
    railroad.route("A", "M2 9000")
    railroad.route("B", "M1 20000")
    railroad.wait(3)
    railroad.roll_up("A", "M1 13000", "M1 18000", vital=True)
    told = railroad.messages("B")[-1]
    assert (told.leader_vital_rear, told.leader_from_at_ms) == (True, railroad.now_ms)
    railroad.roll_up("A", "M1 14000", "M1 19500", vital=False)
    assert railroad.messages("B")[-1].leader_vital_rear is False
    railroad.roll_up("A", "M1 20500", "M2 5000")
    assert railroad.messages("B")[-1].leader_from_at_ms is None


@rule("A4", "X8")
def test_nothing_is_granted_on_the_word_of_a_silent_interlocking(railroad):
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M1 2000→6000")
    railroad.route("A", "M3 20000")
    railroad.route("B", "M2 9000")
    railroad.office.stop("interlocking")
    railroad.wait(17)
    railroad.roll_up("A", "M3 1000", "M3 7000")
    assert railroad.holds("B") == "M1 2000→12000"
    railroad.restart("interlocking")
    railroad.wait(5)
    assert railroad.holds("B") == "M1 2000→21120, M2 0→9000"


@rule("A6")
def test_a_silent_train_keeps_its_track(railroad):
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M1 2000→6000")
    railroad.route("A", "M3 20000")
    railroad.route("B", "M2 9000")
    held = railroad.holds("A")
    railroad.wait(600)
    railroad.restart("authority", "interlocking", "wsm_relay", "ngtc")
    railroad.wait(60)
    assert (railroad.holds("A"), railroad.holds("B")) == (held, "M1 2000→12000")
    assert railroad.switch("SW2").locked_by == ("A",)


@rule("A6")
def test_a_restart_during_a_meet_changes_no_ptcea_and_no_lock(railroad):
    """Hard case 8."""
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M3 9000→5000")
    railroad.route("A", "M2 10310")
    railroad.route("B", "S1 250")
    railroad.wait(10)

    def state():
        locks = [railroad.switch(each).locked_by for each in ("SW1", "SW2")]
        return railroad.holds("A"), railroad.holds("B"), locks

    before = state()
    railroad.restart("authority", "interlocking", "wsm_relay", "ngtc")
    assert state() == before
    assert railroad.try_route("A", "EAST").code == "opposing_route"
    railroad.wait(10)
    assert state() == before
    assert railroad.restrictions("A") == []


@rule("A17")
def test_trains_wait_outside_and_enter_in_the_order_of_their_routes(railroad):
    railroad.register("A", "WEST")
    railroad.register("B", "WEST")
    assert railroad.messages("A")[-1].extent == ()
    railroad.hold_back("interlocking")
    railroad.route("B", "M1 9000")
    railroad.route("A", "M1 15000")
    railroad.let_through("interlocking")
    assert (railroad.holds("B"), railroad.holds("A")) == ("M1 0→9000", "no track")
    railroad.roll_up("B", "WEST+600", "M1 500")
    assert railroad.holds("A") == "no track"
    railroad.roll_up("B", "M1 700", "M1 2000")
    assert railroad.holds("A") == "M1 0→700"
    assert railroad.alarms() == []


@rule("A17")
def test_a_train_has_left_once_it_rolls_up_past_the_boundary(railroad):
    railroad.register("A", "M3 15000→16000")
    railroad.register("B", "M3 10000→11000")
    railroad.route("A", "EAST")
    railroad.route("B", "EAST")
    assert (railroad.authority("A").exits_at, railroad.authority("B").exits_at) == ("EAST", None)
    railroad.roll_up("A", "M3 21119", "EAST+1100")
    assert railroad.holds("A") == "M3 21119→21120"
    railroad.roll_up("A", "EAST", "EAST+1101")
    assert (railroad.holds("A"), railroad.train("A").state) == ("no track", "left")
    assert [each.train for each in railroad.ask("authority", calls.ListAuthorities()).items] == [
        "B"
    ]
    assert railroad.messages("B")[-1].exits_at == "EAST"
    assert railroad.try_route("A", "EAST").code == "unknown_train"


@rule("A17")
def test_a_train_standing_at_the_boundary_can_be_routed_out(railroad):
    railroad.register("A", "M3 20120→21120")
    railroad.route("A", "EAST")
    assert railroad.authority("A").exits_at == "EAST"
