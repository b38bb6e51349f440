"""Finding, checking and lining routes."""

import pytest

from qmb_rail import extents
from support import layouts, rule
from support.railroad import Railroad


def test_a_route_takes_the_fastest_path_unless_told_otherwise(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.register("B", "EAST")
    assert extents.describe(railroad.route("A", "M3 900", via=["S1"]).extent) == (
        "M1 1000→21120, S1 0→10560, M3 0→900"
    )
    assert extents.describe(railroad.route("A", "M3 5000").extent) == "M3 900→5000"
    assert [span.track for span in railroad.route("B", "WEST", stack=True).extent] == [
        "M3",
        "M2",
        "M1",
    ]


@rule("X1")
@pytest.mark.parametrize(
    ("to", "more", "code"),
    [
        ("M1 100", {}, "no_path"),
        ("M1 2000", {}, "no_path"),
        ("WEST", {}, "no_path"),
        ("EAST", {"via": ["M2", "S1"]}, "no_path"),
        ("M1 20871", {}, "ends_in_zone"),
        ("M2 0", {}, "ends_in_zone"),
        ("S1 249", {}, "ends_in_zone"),
        ("M1 99999", {}, "bad_location"),
        ("NORTH", {}, "bad_location"),
        ("EAST", {"via": ["M9"]}, "bad_location"),
    ],
)
def test_a_route_that_cannot_be_is_refused_and_changes_nothing(railroad, to, more, code):
    railroad.register("A", "M1 1000→2000")
    before = {service: dict(records) for service, records in railroad.office.committed.items()}
    refusal = railroad.try_route("A", to, **more)
    assert (refusal.status, refusal.code) == (422, code)
    assert railroad.office.committed == before


@rule("X1")
def test_a_route_against_a_lock_is_refused_naming_the_holder(railroad):
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M1 2000→6000")
    railroad.route("A", "M2 9000")
    refusal = railroad.try_route("B", "S1 9000")
    assert (refusal.code, refusal.detail) == ("switch_locked", "SW1 is locked normal for A.")
    assert railroad.holds("B") == "M1 2000→6000"


@rule("X1")
def test_a_stacked_route_is_lined_control_point_by_control_point(railroad):
    railroad.register("A", "M1 1000→2000")
    railroad.register("B", "M3 9000→8000")
    railroad.route("B", "S1 250")
    route = railroad.route("A", "EAST", stack=True)
    railroad.wait(10)
    assert (railroad.route_state(route), railroad.holds("A")) == (
        "waiting",
        "M1 1000→21120, M2 0→10310",
    )
    railroad.roll_up("B", "S1 10310", "S1 9000")
    railroad.wait(10)
    assert (railroad.route_state(route), railroad.authority("A").exits_at) == ("lined", "EAST")
    assert railroad.violations == []


@rule("X1")
@pytest.mark.parametrize("order", ["AB", "BA"])
def test_the_oldest_stacked_route_goes_first(order):
    railroad = Railroad(layouts.ladder())
    railroad.register("Z", "M 8000→9000")
    railroad.register("A", "Y1 4000→3000")
    railroad.register("B", "Y2 4000→3000")
    railroad.route("Z", "Y4 4000")
    routes = [railroad.route(train, "WEST", stack=True) for train in order]
    railroad.roll_up("Z", "Y4 1000", "Y4 3000")
    railroad.wait(6)
    assert [railroad.route_state(route) for route in routes] == ["lined", "waiting"]


@rule("X6")
def test_trains_may_follow_but_not_oppose_in_a_block(railroad):
    railroad.register("A", "M2 5000→6000")
    railroad.register("B", "EAST")
    railroad.register("C", "M2 1000→2000")
    railroad.route("A", "M3 1000")
    refusal = railroad.try_route("B", "M3 20000")
    assert refusal.code == "opposing_route"
    assert refusal.detail == "A is lined, or stands, the other way on M3 between CP6 and EAST."
    assert railroad.route("C", "M3 900").state == "lined"


@rule("X6")
def test_no_train_is_let_in_against_one_that_waits_without_a_route(railroad):
    """Hard case 6."""
    railroad.register("W", "M3 21000→20000")
    railroad.register("E", "M2 1000→2000")
    assert railroad.try_route("E", "M3 1000").code == "opposing_route"
    assert railroad.try_route("E", "M3 1000", force=True).code == "opposing_route"
    railroad.route("E", "M3 1000", stack=True)
    railroad.wait(20)
    assert railroad.holds("E") == "M2 1000→10310"


@rule("X6")
def test_trains_standing_back_to_back_may_part_but_not_face_to_face_approach():
    railroad = Railroad(layouts.plain())
    railroad.register("W", "M 9000→8000")
    railroad.register("E", "M 9000→10000")
    railroad.register("F", "M 50000→49000")
    railroad.route("W", "WEST")
    assert railroad.try_route("E", "M 11000").code == "opposing_route"


@rule("X6")
def test_a_block_runs_on_over_joints():
    tracks = [layouts.track("P", "WEST", "J", 9000), layouts.track("Q", "EAST", "J", 9000)]
    railroad = Railroad(layouts.build(tracks, ["WEST", "EAST"]))
    railroad.register("W", "Q 0→1000")
    railroad.register("E", "WEST")
    assert railroad.try_route("E", "P 1000").code == "opposing_route"


@rule("X7")
def test_nothing_is_locked_beyond_a_train_that_is_not_going_there(railroad):
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M1 2000→6000")
    route = railroad.route("B", "EAST")
    assert (route.state, railroad.holds("B")) == ("waiting", "M1 2000→12000")
    assert railroad.switch("SW1").locked_by == railroad.switch("SW1").reserved_by == ()
    railroad.route("A", "M2 9000")
    assert (railroad.switch("SW1").locked_by, railroad.switch("SW2").locked_by) == (("A", "B"), ())


@rule("X7", "X5")
def test_a_follower_is_lined_past_a_leader_that_has_turned_off(railroad):
    railroad.register("A", "M1 12000→17000")
    railroad.register("B", "M1 2000→6000")
    railroad.route("B", "EAST")
    railroad.route("A", "S1 9000")
    railroad.wait(6)
    railroad.roll_up("A", "S1 250", "S1 6000")
    railroad.wait(6)
    assert railroad.holds("B") == "M1 2000→21120, M2 0→10560, M3 0→21120"
    assert railroad.violations == []


@rule("T2")
def test_a_train_on_a_ring_is_stopped_by_its_own_from_limit_and_gets_round():
    """Hard case 7."""
    railroad = Railroad(layouts.ring(12_000))
    railroad.register("A", "R 1000→5000")
    railroad.route("A", "R 5000")
    railroad.route("A", "R 8000")
    assert railroad.holds("A") == "R 1000→12000, R 0→1000"
    railroad.roll_up("A", "R 900", "R 5000")
    assert railroad.holds("A") == "R 1000→12000, R 0→1000"
    railroad.roll_up("A", "R 7000", "R 1000")
    assert railroad.holds("A") == "R 7000→12000, R 0→7000"
    railroad.roll_up("A", "R 2000", "R 7000")
    assert railroad.holds("A") == "R 2000→8000"
    assert railroad.alarms() == railroad.violations == []


@rule("T2")
def test_a_balloon_loop_is_lined_the_second_time_only_after_the_first_is_released():
    """Hard case 7."""
    railroad = Railroad(layouts.balloon())
    railroad.register("A", "M 1000→5000")
    route = railroad.route("A", "WEST", via=["L"])
    assert extents.describe(route.extent) == "M 5000→10000, L 0→8000, M 10000→0"
    railroad.roll_up("A", "L 249", "L 7000")
    railroad.wait(20)
    assert railroad.holds("A") == "L 249→7750"
    railroad.roll_up("A", "L 250", "L 7000")
    railroad.wait(6)
    assert railroad.holds("A") == "L 250→8000, M 10000→0"
    assert railroad.violations == []


@rule("T2")
def test_no_path_turns_at_a_diamond():
    railroad = Railroad(layouts.diamond())
    railroad.register("A", "WEST")
    assert railroad.try_route("A", "SOUTH").code == "no_path"
    assert railroad.route("A", "EAST").state == "lined"


@rule("A4", "X1")
def test_a_ladder_is_lined_whole_or_not_at_all():
    railroad = Railroad(layouts.ladder())
    railroad.register("A", "M 1000→2000")
    railroad.deaf.add("W-L3")
    railroad.route("A", "Y3 4000")
    railroad.wait(5)
    assert railroad.holds("A") == "M 1000→9750"
    railroad.deaf.clear()
    railroad.wait(6)
    assert railroad.holds("A") == "M 1000→10000, K1 0→150, K2 0→150, Y3 0→4000"
    assert railroad.violations == []
