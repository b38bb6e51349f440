"""The hazard cases of DOT/FRA/ORD-22/27 Appendix B, and following through an occupied circuit.

Trains run east over one long circuit, C, from 20,000 to 44,000 ft. Its entry end is ES and its exit
end XS. A test whose name says "limit" shows a case that nothing here protects against.
"""

import pytest

from qmb_protocol import calls
from qmb_sim import mishaps, yard
from qmb_sim.script import Scripted
from qmb_sim.track.electrics import OPEN
from support import layouts, rule
from support.layouts import extent, place
from support.trial import Trial, consist

ENTER_FT, SWITCH_FT, LEAVE_FT = 20_000, 30_000, 44_000
SHORT = consist("passenger", length_ft=1000, hp_per_ton=20)


class Line(Trial):
    """A spur joins at 30,000 ft, by a hand-throw switch."""

    def __init__(self, method="advanced_qmb", kind="ngtc", **switch):
        tracks = [
            layouts.track("P", "WEST", "SW", SWITCH_FT),
            layouts.track("Q", "SW", "EAST", 60_000),
            layouts.track("SPUR", "SW", "END", 2000, 10),
        ]
        circuits = [
            {
                "id": "C",
                "kind": kind,
                "wius": ["ES", "XS"],
                "spans": extent("P 20000→30000, Q 0→14000"),
            },
            {"id": "D", "kind": "conventional", "wius": ["W-SW"], "spans": extent("SPUR 0→600")},
        ]
        switches = [
            layouts.switch("SW", "P", "Q", "SPUR", kind="hand", **({"derail": True} | switch))
        ]
        settings = {"radio_loss_pct": 0}
        super().__init__(
            layouts.build(
                tracks,
                ["WEST", "EAST"],
                method=method,
                circuits=circuits,
                switches=switches,
                settings=settings,
            )
        )

    def leader_at(self, rear_ft, vital_rear=True):
        """It stands there, with its route set."""
        made_of = consist("passenger", length_ft=1000, hp_per_ton=20, vital_rear=vital_rear)
        train = self.add("L", f"{at(rear_ft)}→{at(rear_ft + 1000).offset_ft}", made_of, to="EAST")
        train.is_held = True
        return train

    def follower(self):
        return self.add("F", "WEST", SHORT, to="EAST")

    def both_inside(self, leader_ft, follower_ft):
        """The follower has entered at speed behind a standing leader."""
        leader, follower = self.leader_at(leader_ft), self.follower()
        self.run_to(follower, follower_ft)
        return leader, follower

    def run_to(self, train, head_ft):
        self.run_until(lambda: train.body.head_ft >= head_ft)

    def break_at(self, *places_ft):
        for at_ft in places_ft:
            self.world.wayside.break_rail(at(at_ft), OPEN)

    def roll_out(self, **where):
        mishaps.begin(
            self.world, Scripted(kind="rollout", at="00:00", **(where or {"switch": "SW"}))
        )

    def fastest(self, train, from_ft, to_ft):
        return max(
            mph for at_ft, mph in self.speeds(train, to_ft).items() if from_ft <= at_ft <= to_ft
        )

    def restricted(self, train):
        return [each.reason for each in self.do(calls.GetAuthority, train).restrictions]

    @property
    def circuit(self):
        return self.do(calls.GetCircuit, "C")

    @property
    def collided(self):
        return any(each.kind == "collision" for each in self.world.checker.violations)


def at(run_ft):
    return place(f"P {run_ft}" if run_ft < SWITCH_FT else f"Q {run_ft - SWITCH_FT}")


# Following through an occupied circuit


@rule("N8")
@pytest.mark.parametrize(
    ("method", "kind", "vital_rear", "mph"),
    [
        ("advanced_qmb", "ngtc", True, 60),
        ("advanced_qmb", "ngtc", False, 20),
        ("basic_qmb", "ngtc", True, 20),
        ("full_moving_block", "ngtc", True, 60),
        ("full_moving_block", "ngtc", False, 20),
    ],
)
def test_a_follower_enters_at_speed_only_by_method_and_behind_a_vital_rear(
    method, kind, vital_rear, mph
):
    line = Line(method, kind)
    line.leader_at(40_000, vital_rear)
    assert line.fastest(line.follower(), ENTER_FT, 30_000) == mph


@rule("N8")
def test_a_follower_needs_a_fresh_status_from_the_entry_end():
    line = Line()
    line.leader_at(40_000)
    line.unheard = lambda topic, _: topic.id == "ES"
    assert line.fastest(line.follower(), ENTER_FT, 25_000) == 20


@rule("N8")
def test_the_restriction_is_lifted_if_the_leader_clears_in_time():
    line = Line()
    leader, follower = line.both_inside(42_000, 21_000)
    leader.is_held = False
    assert min(line.speeds(follower, LEAVE_FT).values()) == 60
    assert line.violations == line.alarms == []


@rule("N8")
def test_otherwise_it_holds_from_where_the_leader_was_to_the_circuits_end():
    line = Line()
    leader, follower = line.both_inside(32_000, 21_000)
    leader.is_held = False
    speeds = line.speeds(follower, 50_000)
    assert max(mph for at_ft, mph in speeds.items() if 32_000 <= at_ft <= LEAVE_FT + 1000) == 20
    assert max(mph for at_ft, mph in speeds.items() if at_ft < 28_000) == 60


@rule("N8")
def test_a_from_limit_counts_only_if_the_entry_end_reported_after_it():
    line = Line()
    leader, follower = line.leader_at(31_000), line.follower()
    line.run_to(follower, 19_000)
    # The follower hears nothing newer from the wayside while the leader's From jumps ahead.
    line.unheard = lambda topic, _: topic.channel == "wsm" and follower.body.head_ft < ENTER_FT
    leader.body.head_ft += 9000
    leader.onboard.report(line.world.now_ms + 120_000)
    assert line.fastest(follower, 31_000, 39_000) == 20


@rule("N8")
def test_a_far_end_status_from_before_the_leader_cleared_lifts_nothing():
    line = Line()
    leader, follower = line.both_inside(42_000, 38_000)
    line.unheard = lambda topic, _: topic.channel == "wsm"
    leader.body.head_ft += 9000
    leader.onboard.report(line.world.now_ms + 120_000)
    line.run_until(lambda: follower.onboard.limits.to_ft > LEAVE_FT, 8)
    assert follower.onboard.lookout.limits(follower.body.head_ft, line.world.now_ms) == [
        (42_000, LEAVE_FT, 20, "circuit")
    ]


@rule("N9")
@pytest.mark.parametrize(
    ("guard", "mph"),
    [({}, 60), ({"derail": False}, 20), ({"derail": False, "rollout_detector": "D"}, 60)],
)
def test_a_hand_switch_with_no_derail_or_detector_is_passed_at_restricted_speed(guard, mph):
    line = Line(**guard)
    line.leader_at(42_000)
    assert line.fastest(line.follower(), SWITCH_FT - 250, SWITCH_FT + 1250) == mph


@rule("N10")
def test_a_follower_runs_at_speed_up_to_the_first_virtual_block_that_is_not_clear():
    line = Line("basic_qmb", "vbtc")
    leader = line.add("L", "WEST", SHORT, to="Q 12000")
    line.run_to_a_stop(leader)
    speeds = line.speeds(line.follower(), 38_000)
    assert max(mph for at_ft, mph in speeds.items() if ENTER_FT < at_ft < 28_000) == 60
    assert max(mph for at_ft, mph in speeds.items() if at_ft > 32_000) == 20
    assert line.violations == line.alarms == []


@rule("N10")
def test_a_train_alone_is_not_slowed_by_virtual_blocks():
    line = Line("basic_qmb", "vbtc")
    speeds = line.speeds(line.follower(), 50_000)
    assert {mph for at_ft, mph in speeds.items() if at_ft > 10_000} == {60}


# B3.1: a rail breaks of itself


@rule("N4")
def test_b311_with_no_train_in_the_circuit_the_whole_of_it_is_restricted():
    line = Line()
    line.break_at(35_000)
    assert line.fastest(line.follower(), ENTER_FT, LEAVE_FT) == 20
    assert (line.alarms, line.violations) == ([("broken_rail", "C")], [])


@rule("N4")
def test_b312_ahead_of_a_train_it_stays_restricted_while_the_train_hides_it():
    line = Line()
    train = line.follower()
    line.run_to(train, 22_000)
    line.break_at(35_000)
    line.run_to(train, 35_600)
    assert (line.circuit.reading, line.circuit.state, line.circuit.break_toward) == (
        "occupied",
        "broken_rail",
        ("XS",),
    )
    assert line.fastest(train, 35_600, LEAVE_FT) == 20


@rule("N4", "N5")
def test_b313_behind_a_train_it_is_seen_at_once_and_the_follower_is_restricted():
    line = Line()
    leader = line.add("L", "WEST", SHORT, to="EAST")
    line.run_to(leader, 25_500)
    line.break_at(25_000)
    line.run(12)
    assert abs(line.circuit.break_near.offset_ft - 25_000) < 500
    assert line.fastest(line.follower(), ENTER_FT, LEAVE_FT) == 20


@rule("N4", "N8")
def test_b314_limit_between_close_trains_it_is_seen_only_after_the_follower_has_run_over_it():
    line = Line()
    _, follower = line.both_inside(40_000, 21_000)
    line.break_at(25_000)
    assert line.fastest(follower, 24_900, 25_900) == 60
    assert line.alarms == []
    line.run(10)
    assert line.alarms == [("broken_rail", "C")]


@rule("N4", "N8")
def test_b315_between_trains_further_apart_it_is_seen_when_the_leader_clears():
    line = Line()
    leader, follower = line.both_inside(42_000, 21_000)
    line.break_at(41_000)
    line.run(8)
    assert line.alarms == []
    leader.is_held = False
    assert line.fastest(follower, 40_000, LEAVE_FT) == 20
    assert line.alarms == [("broken_rail", "C")]


# B3.2: more than one break


@rule("N4")
@pytest.mark.parametrize(
    ("breaks_ft", "toward"),
    [((40_000, 42_000), ("XS",)), ((22_000, 24_000), ("ES",)), ((22_000, 42_000), ("ES", "XS"))],
    ids=["b321 ahead", "b322 behind", "b323 both"],
)
def test_b32_several_breaks_show_as_one_and_the_whole_circuit_is_restricted(breaks_ft, toward):
    line = Line()
    line.leader_at(35_000)
    line.break_at(*breaks_ft)
    follower = line.follower()
    assert line.fastest(follower, ENTER_FT, 30_000) == 20
    assert (line.circuit.break_toward, line.alarms) == (toward, [("broken_rail", "C")])


@rule("N1")
def test_b323_limit_a_car_between_two_breaks_cannot_be_detected():
    line = Line()
    line.break_at(22_000, 42_000)
    line.run(8)
    before = line.circuit
    line.roll_out(place=at(35_000))
    line.run(30)
    assert line.circuit == before


# B3.3: rollouts


@rule("N6")
def test_b331_before_the_train_enters_it_is_restricted_and_stops_on_sight():
    line = Line()
    train = line.follower()
    line.run(20)
    line.roll_out()
    assert line.fastest(train, ENTER_FT, 28_000) == 20
    line.run(300)
    assert (("rollout", "C") in line.alarms, train.body.speed_mph, line.collided) == (
        True,
        0,
        False,
    )


@rule("N6")
def test_b332_limit_after_the_train_has_entered_the_circuit_cannot_see_it():
    line = Line()
    train = line.follower()
    line.run_to(train, 21_000)
    line.roll_out(place=at(29_000))
    line.run(120)
    assert (line.alarms, line.collided) == ([], True)


@rule("N6", "N9")
def test_b332_but_a_rollout_detector_can():
    line = Line(derail=False, rollout_detector="D")
    train = line.follower()
    line.run_to(train, 21_000)
    line.roll_out()
    line.run(300)
    assert (line.alarms, line.restricted("F"), line.collided) == (
        [("rollout", "D")],
        ["rollout"],
        False,
    )


@rule("N6", "N8")
def test_b333_after_the_leader_has_cleared_but_before_its_rollup_is_heard():
    line = Line()
    leader = line.leader_at(42_000)
    line.run(130)
    follower = line.follower()
    line.run(12)
    line.unheard = lambda topic, _: (topic.id, topic.channel) == ("L", "up")
    leader.is_held = False
    line.run_until(lambda: line.circuit.state == "clear")
    line.run(12)
    line.roll_out(place=at(29_000))
    line.run(8)
    assert (line.alarms, line.restricted("F")) == ([("rollout", "C")], ["rollout"])
    assert line.fastest(follower, ENTER_FT, 27_000) == 20


@rule("N9")
def test_b334_at_a_switch_with_no_derail_the_follower_is_slow_enough_to_stop():
    line = Line(derail=False)
    _, follower = line.both_inside(42_000, 21_000)
    line.roll_out()
    line.run(300)
    assert (follower.body.speed_mph, line.collided) == (0, False)


@rule("N8", "N9")
@pytest.mark.parametrize(
    "where",
    [{"switch": "SW"}, {"place": at(35_000)}],
    ids=["b335 derail left off", "b336 crew error"],
)
def test_b335_b336_limit_between_two_trains_a_car_that_should_not_be_there_is_unseen(where):
    line = Line()
    line.both_inside(42_000, 21_000)
    line.roll_out(**where)
    line.run(200)
    assert ("C" in dict(map(reversed, line.alarms)), line.collided) == (False, True)


@rule("N8", "A11")
@pytest.mark.parametrize("vital_rear", [True, False])
def test_b337_cars_from_a_pull_apart_stay_in_the_ptcea_or_are_approached_slowly(vital_rear):
    line = Line()
    leader = line.leader_at(35_000, vital_rear)
    line.run(10)
    yard.pull_apart(line.world, "L", 400)
    leader.is_held = False
    follower = line.follower()
    line.run(1200)
    assert (follower.body.speed_mph, line.violations) == (0, [])
    assert (("pull_apart", "L") in line.alarms) == vital_rear


@rule("N6", "A12")
def test_b338_a_hi_rail_with_a_ptcea_is_protected():
    line = Line()
    line.do(calls.GrantTrackAndTime, holder="HI", limits=extent("P 25000→26000"), until_ms=2**50)
    train = line.follower()
    line.run_to_a_stop(train)
    assert 24_900 < train.body.head_ft < 25_000


@rule("N6")
def test_b338_limit_a_hi_rail_without_one_that_does_not_shunt_is_unseen():
    line = Line()
    line.world.wayside.circuits["C"].shunt_ohm = 1e6  # Insulated wheels.
    line.roll_out(place=at(21_000))
    line.run_to(line.follower(), 21_100)
    assert (line.alarms, line.collided) == ([], True)


# B3.4: a broken wire


@rule("N4")
@pytest.mark.parametrize(
    ("wire_ft", "leader_ft", "toward"),
    [(ENTER_FT, None, ("ES", "XS")), (ENTER_FT, 40_000, ("ES",)), (LEAVE_FT, 40_000, ("XS",))],
    ids=["b341 no train", "b342 at the entry", "b343 at the exit"],
)
def test_b34_a_broken_wire_is_protected_as_a_broken_rail(wire_ft, leader_ft, toward):
    line = Line()
    if leader_ft:
        line.leader_at(leader_ft)
    line.break_at(wire_ft)
    line.run(8)
    assert (line.circuit.break_toward, line.alarms) == (toward, [("broken_rail", "C")])
    assert line.fastest(line.follower(), ENTER_FT, 25_000) == 20
