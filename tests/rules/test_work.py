"""Track and time, joint authorities, and switching moves."""

import pytest

from qmb_protocol import calls
from qmb_protocol.train import PieceRequest
from support import layouts, rule
from support.layouts import extent, place
from support.railroad import Railroad


def track_and_time(railroad, holder, limits, minutes=30):
    until_ms = railroad.now_ms + minutes * 60_000
    return railroad.call(
        calls.GrantTrackAndTime, holder=holder, limits=extent(limits), until_ms=until_ms
    )


def answered(railroad, seconds):
    ticket = railroad.ticket
    railroad.wait(seconds)
    return railroad.office.answers.get(ticket)


@rule("A12", "A6")
def test_track_and_time_holds_trains_off_both_ways_and_outlasts_its_time(railroad):
    assert track_and_time(railroad, "G", "M1 9000→12000", minutes=1).kind == "gang"
    railroad.register("E", "WEST")
    railroad.route("E", "M1 20000")
    railroad.wait(61)
    assert (railroad.holds("E"), railroad.alarms()) == (
        "M1 0→9000",
        [("track_and_time_expired", "G")],
    )
    assert railroad.authority("E").why_held == "G has the track or a switch ahead."
    track_and_time(railroad, "G", "M1 13000→9000")
    railroad.wait(1)
    assert (railroad.holds("G"), railroad.alarms()) == ("M1 9000→13000", [])
    railroad.do(calls.RemoveTrain, "G", reason="Men and machines are clear.")
    assert (railroad.holds("E"), railroad.violations) == ("M1 0→20000", [])


@rule("A12")
def test_track_and_time_is_refused_on_held_track_and_leaves_no_report(railroad):
    railroad.register("A", "M1 1000→2000")
    assert track_and_time(railroad, "G", "M1 1999→5000").code == "track_held"
    assert track_and_time(railroad, "G", "M1 3000→5000", minutes=0).code == "time_passed"
    assert (railroad.alarms(), railroad.restrictions("A")) == ([], [])


@rule("A12", "A2")
def test_the_switches_within_track_and_time_are_lined_first(railroad):
    assert track_and_time(railroad, "G", "M1 20000→21120, S1 0→3000") is None
    assert answered(railroad, 5).extent == extent("M1 20000→21120, S1 0→3000")
    assert (railroad.switch("SW1").position, railroad.switch("SW1").locked_by) == (
        "reverse",
        ("G",),
    )
    assert railroad.violations == []


@rule("A12", "A2")
def test_track_and_time_is_refused_if_its_switch_will_not_go_over(railroad):
    railroad.deaf.add("W2")
    track_and_time(railroad, "G", "M1 20000→21120, S1 0→3000")
    assert answered(railroad, 26).code == "switch_unknown"
    assert (railroad.authority("G").status, railroad.switch("SW1").reserved_by) == (404, ())


@rule("A12")
def test_a_train_with_track_and_time_is_not_rolled_up_or_routed_until_it_releases_it(railroad):
    railroad.register("A", "M1 5000→6000")
    assert track_and_time(railroad, "A", "M1 5500→9000").code == "bad_extent"
    track_and_time(railroad, "A", "M1 9000→1000")
    railroad.roll_up("A", "M1 7000", "M1 8500")
    assert railroad.restrictions("A") == [("M1 1000→9000", 20, "track_and_time")]
    assert railroad.try_route("A", "EAST").code == "not_routable"
    assert (
        railroad.call(calls.ReleaseTrackAndTime, "A", footprint=extent("M1 8500→9500")).status
        == 422
    )
    railroad.do(calls.ReleaseTrackAndTime, "A", footprint=extent("M1 7400→8500"))
    railroad.route("A", "M1 20000")
    assert (railroad.holds("A"), railroad.restrictions("A")) == ("M1 7400→20000", [])


@pytest.fixture
def joint(railroad):
    """Train A and gang G share M1 4000→16000."""
    railroad.register("A", "M1 5000→6000")
    railroad.do(calls.OpenJoint, id="J", limits=extent("M1 16000→4000"), members=["A"])
    railroad.do(calls.AddMember, "J", id="G", piece=extent("M1 10000→11000"))
    return railroad


def ask(railroad, start, end, head, revision=None):
    revision = revision or railroad.authority("A").revision
    places = {"from_limit": place(start), "to": place(end), "head": place(head)}
    railroad.send("train", "A", PieceRequest(revision=revision, **places))


@rule("A13")
def test_members_are_told_who_else_is_there_and_run_at_restricted_speed(joint):
    assert [joint.messages(id)[-1].joint.others for id in "AG"] == [("G",), ("A",)]
    assert joint.restrictions("A") == [("M1 5000→6000", 20, "joint_authority")]


@rule("A13", "A1")
def test_a_member_gets_what_is_free_in_either_direction_and_gives_back_what_it_leaves(joint):
    ask(joint, "M1 4000", "M1 15000", head="M1 6000")
    assert joint.holds("A") == "M1 4000→10000"
    ask(joint, "M1 4000", "M1 5500", head="M1 5200")
    assert joint.holds("A") == "M1 4000→5500"
    revision = joint.authority("G").revision
    joint.do(
        calls.ChangePiece, "G", revision=revision, to=place("M1 10500"), from_limit=place("M1 4000")
    )
    assert (joint.holds("G"), joint.violations) == ("M1 5500→10500", [])


@rule("A13")
@pytest.mark.parametrize(
    "request_",
    [
        ("M1 3999", "M1 6000", "M1 6000"),
        ("M1 5500", "M1 9000", "M1 6000"),
        ("M1 4000", "M1 9000", "M1 6000", 1),
    ],
)
def test_a_piece_outside_the_limits_or_off_the_train_or_out_of_date_is_refused(joint, request_):
    ask(joint, *request_)
    assert (joint.holds("A"), joint.drops("authority")) == ("M1 5000→6000", {"piece_refused": 1})


@rule("A13")
def test_no_other_train_enters_joint_limits(joint):
    joint.register("B", "WEST")
    assert joint.try_route("B", "M1 4001").code == "track_blocked"
    assert joint.try_register("C", "M1 15000→17000").code == "track_held"
    assert joint.call(calls.OpenJoint, id="K", limits=extent("M1 15999→18000")).code == "track_held"
    assert joint.call(calls.DropMember, "J", "A").code == "track_held"
    joint.route("B", "M1 9000", stack=True)
    assert joint.holds("B") == "no track"
    joint.do(calls.CloseJoint, "J")
    assert (joint.holds("B"), joint.holds("G")) == ("M1 0→5000", "M1 10000→11000")


@rule("A14")
def test_a_reverse_move_extends_the_from_limit_at_restricted_speed(railroad):
    railroad.register("A", "M3 1000→3000")
    old = railroad.authority("A").revision
    assert railroad.call(calls.Reverse, "A", to=place("S1 5000")) is None
    assert railroad.holds("A") == "M3 1000→3000"
    railroad.wait(5)
    assert railroad.restrictions("A") == [("S1 5000→10560, M3 0→3000", 20, "reverse_move")]
    railroad.roll_up("A", "M3 1000", "M3 3000", revision=old)
    assert railroad.authority("A").reversing
    railroad.roll_up("A", "S1 5000", "S1 7100")
    assert (railroad.restrictions("A"), railroad.switch("SW2").locked_by) == ([], ("A",))
    railroad.do(calls.TakeBack, "A")
    railroad.reply("A", True)
    assert (railroad.holds("A"), railroad.switch("SW2").locked_by) == ("S1 5000→10310", ())


@rule("A14")
def test_a_reverse_move_goes_only_into_free_track_that_can_be_lined(railroad):
    railroad.register("A", "M3 1000→3000")
    railroad.register("B", "M2 1000→3000")
    railroad.route("B", "M2 9000")
    codes = [
        railroad.call(calls.Reverse, "A", to=place(to)).code
        for to in ("M2 8999", "M3 9000", "M3 100")
    ]
    assert codes == ["track_held", "no_path", "ends_in_zone"]
    railroad.do(calls.ApplyBlock, switch="SW2", reason="Spiked.")
    assert railroad.call(calls.Reverse, "A", to=place("S1 5000")).code == "track_blocked"
    assert railroad.holds("A") == "M3 1000→3000"


@rule("A14", "A5")
def test_a_stopped_train_may_change_ends(railroad):
    railroad.register("A", "M2 1000→3000")
    railroad.route("A", "M2 9000")
    railroad.roll_up("A", "M2 2000", "M2 4500", speed_mph=5)
    assert railroad.call(calls.ChangeEnds, "A").code == "train_moving"
    railroad.roll_up("A", "M2 2000", "M2 5000")
    old = railroad.authority("A").revision
    assert railroad.do(calls.ChangeEnds, "A").head == place("M2 3000")
    railroad.roll_up("A", "M2 6000", "M2 3000", revision=old)
    railroad.route("A", "WEST")
    assert (railroad.holds("A"), railroad.violations) == ("M2 9000→0, M1 21120→0", [])


@rule("A15")
def test_a_split_leaves_two_ptceas_that_touch_and_keeps_the_switch_locked(railroad):
    railroad.register("A", "M1 19000→21120, M2 0→2880")
    railroad.do(calls.SplitTrain, "A", id="CUT", length_ft=3000, at=place("M2 880"))
    assert (railroad.holds("CUT"), railroad.holds("A")) == (
        "M1 19000→21120, M2 0→880",
        "M2 880→2880",
    )
    assert (railroad.train("A").length_ft, railroad.train("CUT").kind) == (2000, "cars")
    assert (railroad.switch("SW1").locked_by, railroad.violations) == (("CUT",), [])
    assert railroad.try_route("CUT", "EAST").code == "not_routable"


@rule("A15")
def test_no_foot_is_unprotected_while_a_split_or_join_waits_for_the_interlocking(railroad):
    railroad.register("A", "M1 10000→15000")
    railroad.register("B", "M1 0→1000")
    railroad.route("A", "M1 20000")
    railroad.route("B", "M1 19000")
    railroad.hold_back("interlocking")
    railroad.call(calls.SplitTrain, "A", id="CUT", length_ft=3000, at=place("M1 13000"))
    railroad.roll_up("A", "M1 12000", "M1 17000")
    railroad.restart("authority")
    railroad.let_through("interlocking")
    assert [railroad.holds(id) for id in ("B", "CUT", "A")] == [
        "M1 0→10000",
        "M1 10000→13000",
        "M1 13000→20000",
    ]


@rule("A15")
@pytest.mark.parametrize(
    "more",
    [{"length_ft": 5000, "at": place("M1 15000")}, {"length_ft": 3000, "at": place("M1 12999")}],
)
def test_each_part_of_a_split_must_fit_its_ptcea(railroad, more):
    railroad.register("A", "M1 10000→15000")
    assert railroad.call(calls.SplitTrain, "A", id="CUT", **more).code == "bad_split"


@rule("A15")
@pytest.mark.parametrize(
    ("other", "joined", "head"),
    [
        ("M1 6000→8000", "M1 5000→8000", "M1 8000"),
        ("M1 8000→6000", "M1 5000→8000", "M1 8000"),
        ("M1 3000→5000", "M1 3000→6000", "M1 6000"),
        ("M1 5000→3000", "M1 3000→6000", "M1 6000"),
    ],
)
def test_a_join_makes_one_ptcea_from_two_that_touch(railroad, other, joined, head):
    railroad.register("A", "M1 5000→6000")
    railroad.register("B", other, poison_inhalation=True)
    whole = railroad.do(calls.JoinTrains, "A", other="B")
    assert (railroad.holds("A"), whole.head, whole.length_ft) == (joined, place(head), 3000)
    assert (railroad.train("B").state, whole.poison_inhalation, railroad.violations) == (
        "left",
        True,
        [],
    )


@rule("A15")
def test_trains_a_foot_apart_are_not_joined(railroad):
    railroad.register("A", "M1 5000→6000")
    railroad.register("B", "M1 6001→8000")
    assert railroad.call(calls.JoinTrains, "A", other="B").code == "not_touching"


@rule("A15", "A6")
def test_a_train_is_removed_only_when_nothing_says_that_it_is_still_there(railroad):
    railroad.register("A", "M1 19000→21120, M2 0→500")
    railroad.wheels["A"] = extent("M1 19000→20000")
    railroad.wait(2)
    refusal = railroad.call(calls.RemoveTrain, "A", reason="In the clear.")
    assert (refusal.code, refusal.detail) == (
        "circuit_not_clear",
        "Under the PTCEA of A, C2 is occupied.",
    )
    railroad.do(calls.RemoveTrain, "A", reason="In the clear.", force=True)
    assert (railroad.messages("A")[-1].extent, railroad.switch("SW1").locked_by) == ((), ())


@rule("X6", "A12")
def test_a_gang_faces_no_way():
    railroad = Railroad(layouts.plain())
    track_and_time(railroad, "G", "M 30000→20000")
    railroad.register("E", "WEST")
    railroad.route("E", "EAST")
    assert railroad.holds("E") == "M 0→20000"


@rule("A14", "X3")
def test_a_reverse_move_is_refused_if_the_train_stands_in_the_zone_of_a_switch_that_must_move(
    railroad,
):
    railroad.register("A", "M3 100→3000")
    assert railroad.call(calls.Reverse, "A", to=place("S1 5000")).code == "switch_locked"
    railroad.wait(5)
    assert railroad.restrictions("A") == railroad.alarms() == []
    assert railroad.do(calls.Reverse, "A", to=place("M2 5000")).extent == extent(
        "M2 5000→10560, M3 0→3000"
    )


@rule("A14", "A18")
def test_a_reverse_move_is_refused_if_a_train_turns_up_while_it_is_being_lined(railroad):
    railroad.register("A", "M3 1000→3000")
    railroad.call(calls.Reverse, "A", to=place("S1 5000"))
    ticket = railroad.ticket
    railroad.try_register("X", "S1 6000→7000")
    railroad.wait(6)
    assert (railroad.office.answers[ticket].code, railroad.holds("A")) == (
        "track_held",
        "M3 1000→3000",
    )


@rule("A12", "A11")
def test_a_train_that_has_pulled_apart_cannot_release_its_track_and_time(railroad):
    railroad.register("A", "M1 2000→4000", vital_rear=True)
    track_and_time(railroad, "A", "M1 2000→9000")
    railroad.roll_up("A", "M1 2000", "M1 9000", vital=True)
    assert (
        railroad.call(calls.ReleaseTrackAndTime, "A", footprint=extent("M1 7000→9000")).code
        == "pulled_apart"
    )


@rule("A13", "X6")
def test_a_member_still_faces_its_way_outside_the_joint_limits(railroad):
    railroad.register("W", "M1 15000→14000")
    railroad.register("E", "WEST")
    railroad.do(calls.OpenJoint, id="J", limits=extent("M3 1000→2000"), members=["W"])
    assert railroad.try_route("E", "M1 10000").code == "opposing_route"


@rule("A2", "A15")
def test_joining_two_members_uses_no_revision_twice(joint):
    joint.do(calls.SplitTrain, "A", id="CUT", length_ft=400, at=place("M1 5400"))
    joint.do(calls.JoinTrains, "A", other="CUT")
    revised = [
        each for each in joint.journal if (each.kind, each.subject) == ("authority_revised", "A")
    ]
    assert [each.detail["revision"] for each in revised] == list(range(1, len(revised) + 1))
