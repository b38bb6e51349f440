"""Finding, checking and lining routes."""

import pytest

from qmb_protocol.train import Rollup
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


@rule("A5", "T2")
def test_a_rollup_repeated_after_a_restart_is_not_taken_for_the_next_lap():
    railroad = Railroad(layouts.ring(12_000))
    railroad.register("A", "R 1000→2000")
    railroad.route("A", "R 900")
    railroad.route("A", "R 2800")
    first = Rollup(
        revision=2,
        from_limit=layouts.place("R 1100"),
        head=layouts.place("R 2500"),
        speed_mph=9,
        vital=False,
    )
    old = railroad.stamped("train", "A", first)
    railroad.office.deliver(*old)
    railroad.roll_up("A", "R 3000", "R 4400")
    railroad.restart("authority")
    railroad.office.deliver(*old)
    assert railroad.holds("A") == "R 3000→12000, R 0→2800"


@rule("T2", "X1")
@pytest.mark.parametrize(
    ("make", "moves"),
    [
        (layouts.scissors, ["WA EA", "WA EB", "WB EA", "EB WB"]),
        (layouts.double_slip, ["WEST1 EAST1", "WEST1 EAST2", "WEST2 EAST1", "EAST2 WEST2"]),
        (layouts.single_slip, ["WEST1 EAST1", "WEST2 EAST2", "WEST1 EAST2", "EAST2 WEST1"]),
    ],
)
def test_every_move_through_close_plant_can_be_lined(make, moves):
    for entry, exit in map(str.split, moves):
        railroad = Railroad(make())
        railroad.register("A", entry)
        railroad.route("A", exit)
        railroad.wait(6)
        assert (railroad.authority("A").exits_at, railroad.violations) == (exit, [])


@rule("T2", "A1")
def test_a_single_slip_has_one_curve_and_takes_one_train_at_a_time():
    railroad = Railroad(layouts.single_slip())
    railroad.register("A", "WEST1")
    railroad.register("B", "WEST2")
    assert railroad.try_route("B", "EAST1").code == "no_path"
    railroad.route("A", "EAST1")
    assert railroad.try_route("B", "EAST2").code == "switch_locked"


@rule("X6", "X7")
def test_a_train_registered_in_a_routes_way_takes_back_what_was_reserved_beyond_it(railroad):
    railroad.register("A", "M1 1000→2000")
    railroad.route("A", "EAST", via=["S1"])
    railroad.register("B", "S1 8000→4000")
    railroad.wait(10)
    assert railroad.holds("A") == "M1 1000→20870"
    assert railroad.switch("SW2").locked_by == railroad.switch("SW2").reserved_by == ()


@rule("T3")
@pytest.mark.parametrize(
    ("to", "more", "end"),
    [
        ({"control_point": "CP4"}, {}, "M1 20870"),
        ({"control_point": "CP6"}, {}, "M2 10310"),
        ({"control_point": "CP6", "track": "S1"}, {}, "S1 10310"),
        ({"control_point": "CP6"}, {"via": ["S1"]}, "S1 10310"),
        ({"milepost": 7.5}, {}, "M3 7920"),
        ({"milepost": 5, "track": "S1"}, {}, "S1 5280"),
        ({"milepost": 5}, {"via": ["M2"]}, "M2 5280"),
    ],
)
def test_a_route_may_end_at_a_control_point_or_a_milepost(railroad, to, more, end):
    railroad.register("A", "M1 0→1000")
    assert str(extents.front(railroad.route("A", to, **more).extent)) == end


@rule("T3")
def test_an_ambiguous_milepost_is_refused_with_the_candidates(railroad):
    railroad.register("A", "M1 0→1000")
    refusal = railroad.try_route("A", {"milepost": 5})
    assert (refusal.code, list(map(str, refusal.candidates))) == (
        "ambiguous_milepost",
        ["M2 5280", "S1 5280"],
    )
    for to in ({"milepost": 99}, {"control_point": "CP9"}, {"control_point": "CP4", "track": "M3"}):
        assert railroad.try_route("A", to).code == "bad_location"
    assert railroad.try_route("A", {"milepost": 4}).code == "ends_in_zone"


@rule("T2", "A4")
def test_a_train_on_a_ring_is_not_its_own_leader():
    railroad = Railroad(layouts.ring(12_000))
    railroad.register("A", "R 1000→5000")
    railroad.route("A", "R 4000")
    assert railroad.messages("A")[-1].leader_from_at_ms is None
