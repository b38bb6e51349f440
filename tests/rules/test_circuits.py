"""What the circuit service makes of circuits and trains together."""

import csv

import pytest

from qmb_ngtc.hazards import Latch
from qmb_protocol import calls
from qmb_protocol.office import Hazard
from support import DATA, layouts, rule
from support.layouts import extent, place
from support.railroad import Railroad

WHOLE_C5 = "M3 250→10560"


@pytest.fixture
def railroad(railroad):
    """A, 2,000 ft long, stands in C1 with a PTCEA to the end of C5."""
    railroad.register("A", "M1 1000→3000", vital_rear=True)
    railroad.route("A", "M3 10560")
    railroad.wait(10)
    return railroad


def restore(railroad, circuit):
    return railroad.call(calls.RestoreCircuit, circuit, reason="Inspected.")


@rule("N3")
@pytest.mark.parametrize(
    ("report", "state"),
    [
        ({"tx_a": 0.55, "rx_a": 0.5}, "clear"),
        ({"tx_a": 1.4, "rx_a": 0.04}, "occupied"),
        ({"tx_a": 0.15, "rx_a": 0.15}, "broken_rail"),
        ({"tx_a": 0.0, "rx_a": 0.5}, "failed"),
        ({"tx_a": 0.55, "rx_a": 0.5, "rx": False}, "occupied"),
        ({"tx_a": "0.55", "rx_a": 0.5}, "unknown"),
    ],
)
def test_measured_currents_are_turned_into_bits(railroad, report, state):
    for wiu in ("W4", "W5"):
        railroad.make_read(wiu, "C6", **report)
    railroad.wait(1)
    assert railroad.circuit("C6").state == state


@rule("N3")
def test_each_circuit_has_its_own_thresholds():
    circuit = {"id": "C", "kind": "ngtc", "wius": ["P", "Q"], "spans": extent("M 0→9000")}
    thresholds = {"tx_threshold_a": 0.1, "rx_threshold_a": 0.1}
    railroad = Railroad(
        layouts.build([layouts.track("M", "W", "E", 9000)], circuits=[circuit | thresholds])
    )
    for wiu in "PQ":
        railroad.make_read(wiu, "C", tx_a=0.15, rx_a=0.15)
    railroad.wait(1)
    assert railroad.circuit("C").state == "clear"


@rule("N4")
def test_a_broken_rail_restricts_the_whole_circuit_in_the_step_that_shows_it(railroad):
    railroad.make_read("W4", "C5", tx=False, rx=False)
    railroad.send("wiu", "W4", railroad.status("W4"))
    (restriction,) = railroad.messages("A")[-1].restrictions
    assert dict(restriction) == {
        "extent": extent(WHOLE_C5),
        "speed_mph": 20,
        "reason": "broken_rail",
        "id": "C5",
    }
    assert railroad.alarms() == [("broken_rail", "C5")]


@rule("N4")
def test_the_latch_outlasts_restarts_and_only_a_person_lifts_it_once_both_ends_are_clear(railroad):
    assert restore(railroad, "C5").code == "nothing_latched"
    railroad.make_read("W4", "C5", tx=False, rx=False)
    railroad.wait(1)
    assert restore(railroad, "C5").code == "circuit_not_clear"
    railroad.readings.clear()
    railroad.restart("ngtc", "authority")
    railroad.wait(300)
    view = railroad.circuit("C5")
    assert (view.state, view.reading, view.break_toward) == ("broken_rail", "clear", ("W4",))
    assert railroad.restrictions("A") == [(WHOLE_C5, 20, "broken_rail")]
    assert restore(railroad, "C5").state == "clear"
    assert railroad.restrictions("A") == railroad.alarms() == []


@rule("N4")
def test_a_train_extended_later_gets_the_restriction_though_the_circuit_service_is_away(railroad):
    railroad.make_read("W4", "C6", tx=False, rx=False)
    railroad.wait(1)
    railroad.office.stop("ngtc")
    railroad.restart("authority")
    railroad.route("A", "EAST")
    assert railroad.restrictions("A") == [("M3 10560→21120", 20, "broken_rail")]


@rule("N5")
def test_a_break_is_placed_where_the_rear_was_and_that_does_not_narrow_the_restriction(railroad):
    railroad.roll_up("A", "M3 900", "M3 3000", speed_mph=30, vital=True)
    railroad.wait(9)
    railroad.make_read("W3", "C5", tx=False, rx=False)
    railroad.wait(1)
    assert railroad.circuit("C5").break_near == place("M3 1440")  # 10 s at 44 ft/s past M3 1000.
    assert railroad.restrictions("A") == [("M3 900→10560", 20, "broken_rail")]


@rule("N5")
def test_a_break_ahead_of_a_train_has_no_estimate(railroad):
    railroad.roll_up("A", "M3 900", "M3 3000", speed_mph=30, vital=True)
    railroad.wait(2)
    railroad.make_read("W4", "C5", tx=False, rx=False)
    railroad.wait(1)
    assert (railroad.circuit("C5").break_near, railroad.circuit("C5").break_toward) == (
        None,
        ("W4",),
    )


@rule("N6")
def test_occupancy_outside_any_ptcea_is_a_rollout_until_a_train_is_registered_there(railroad):
    railroad.wheels["car"] = extent("M3 15000→15060")
    railroad.wait(1)
    assert (railroad.alarms(), railroad.circuit("C6").hazards) == (
        [("rollout", "C6")],
        ("rollout",),
    )
    railroad.register("X", "M3 14900→15100")
    railroad.wait(30)
    assert railroad.alarms() == []


@rule("N6")
def test_occupancy_that_a_train_cannot_have_reached_is_a_rollout_until_a_person_lifts_it(railroad):
    railroad.wheels["car"] = extent("M3 5000→5060")
    railroad.wait(1)
    assert railroad.restrictions("A") == [(WHOLE_C5, 20, "rollout")]
    assert restore(railroad, "C5").code == "circuit_not_clear"
    railroad.wheels.clear()
    railroad.wait(30)
    assert railroad.alarms() == [("rollout", "C5")]
    restore(railroad, "C5")
    assert railroad.restrictions("A") == []


@rule("N6")
def test_a_train_that_has_long_been_silent_may_be_anywhere_in_its_ptcea(railroad):
    railroad.wait(400)
    railroad.wheels["A"] = extent("M3 3000→5000")
    railroad.wait(60)
    assert railroad.alarms() == []


@rule("N6")
def test_a_circuit_that_cleared_behind_a_leader_and_is_occupied_again_is_a_rollout(railroad):
    railroad.roll_up("A", "M1 8000", "M1 10100", speed_mph=60, vital=True)
    railroad.wait(30)
    railroad.wheels["A"] = extent("M1 11000→13000")
    railroad.wait(10)
    assert railroad.alarms() == []
    railroad.wheels["car"] = extent("M1 9000→9060")
    railroad.wait(1)
    assert railroad.alarms() == [("rollout", "C1")]


@rule("N6")
def test_cars_left_behind_in_a_circuit_that_never_cleared_are_a_rollout(railroad):
    railroad.wheels["cars"] = extent("M1 1000→2000")
    railroad.roll_up("A", "M1 11000", "M1 13100")
    railroad.wait(9)
    assert railroad.alarms() == []
    railroad.wait(1)
    assert railroad.alarms() == [("rollout", "C1")]


@rule("N6")
def test_nothing_is_called_a_rollout_while_the_office_does_not_know_its_trains(railroad):
    railroad.office.stop("authority")
    railroad.restart("ngtc")
    railroad.wait(60)
    railroad.restart("authority")
    railroad.wait(30)
    assert railroad.alarms() == []


@rule("N7")
def test_a_circuit_that_shows_clear_under_a_standing_train_has_lost_shunt():
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M1 12000→14000")
    railroad.register("B", "M1 1000→2000")
    railroad.route("B", "M1 20000")
    railroad.wait(30)
    railroad.wheels["A"] = ()
    railroad.wait(6)
    assert railroad.alarms() == [("loss_of_shunt", "C2")]
    assert (railroad.holds("B"), railroad.holds("A")) == ("M1 1000→12000", "M1 12000→14000")
    assert (railroad.restrictions("B"), railroad.restrictions("A")) == (
        [("M1 10560→12000", 20, "loss_of_shunt")],
        [],
    )
    railroad.route("A", "M2 9000")
    railroad.roll_up("A", "M2 1000", "M2 3500")
    del railroad.wheels["A"]
    railroad.wait(1)
    assert (railroad.restrictions("B"), railroad.alarms()) == ([], [("loss_of_shunt", "C2")])


@rule("N7")
@pytest.mark.parametrize(
    ("head", "alarms"), [("M1 14000", [("loss_of_shunt", "C2")]), ("M2 1500", [])]
)
def test_a_moving_train_loses_shunt_only_where_it_cannot_have_got_clear(railroad, head, alarms):
    railroad.wheels["A"] = extent("M2 300→1500") if head == "M2 1500" else ()
    railroad.roll_up("A", "M1 11900", head, speed_mph=60)
    railroad.wait(30)
    assert railroad.alarms() == alarms


@rule("N2", "W2")
@pytest.mark.parametrize("reason", ["circuit_failed", "circuit_unknown"])
def test_failed_or_silent_equipment_restricts_until_it_works_again(railroad, reason):
    if reason == "circuit_failed":
        railroad.make_read("W4", "C5", tx=False, rx=True)
    else:
        railroad.silent.add("W4")
    railroad.wait(17)
    railroad.restart("ngtc")
    railroad.wait(2)
    assert railroad.restrictions("A") == [(WHOLE_C5, 20, reason)]
    railroad.readings.clear()
    railroad.silent.clear()
    railroad.wait(1)
    assert railroad.restrictions("A") == []


@rule("N8")
@pytest.mark.parametrize(
    ("vital", "restricted"), [(True, []), (False, [("M2 0→4000", 20, "estimated_rear")])]
)
def test_in_full_moving_block_only_a_vital_rear_lets_a_follower_close_up_at_speed(
    vital, restricted
):
    railroad = Railroad(layouts.siding(circuits=[], method="full_moving_block"))
    railroad.register("A", "M2 4000→5000", vital_rear=vital)
    railroad.register("B", "M1 1000→2000")
    railroad.route("B", "M2 9000")
    assert railroad.restrictions("B") == restricted


def read_blocks(railroad, wiu, circuit, letters, vb_mode=True):
    railroad.make_read(wiu, circuit, vb_mode=vb_mode, blocks=[each == "C" for each in letters])


@rule("N10", "N11")
@pytest.mark.parametrize(
    ("west", "east", "vb_mode", "shown"),
    [
        ("COOO", "COOO", True, "COOC"),
        ("OOOO", "CCCO", True, "OCCC"),
        ("CCOO", "OOOO", False, "OOOO"),
    ],
)
def test_a_virtual_block_is_clear_if_either_end_sees_it_so_unless_one_has_fallen_back(
    west, east, vb_mode, shown
):
    railroad = Railroad(layouts.virtual())
    read_blocks(railroad, "R64", "R64-R52", west)
    read_blocks(railroad, "R52", "R64-R52", east, vb_mode)
    railroad.wait(1)
    view = railroad.circuit("R64-R52")
    assert ("".join("OC"[each] for each in view.blocks), view.vb_mode) == (shown, vb_mode)


@rule("N10")
@pytest.mark.parametrize("run", ["through", "reversal"])
def test_the_field_log_never_shows_a_block_clear_that_both_ends_call_occupied(run):
    railroad, said, last_s = Railroad(layouts.virtual()), {}, None
    with (DATA / "vbtc-field-log.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["run"] == run]
    for row in rows:
        at_s = sum(
            int(part) * unit
            for part, unit in zip(row["time"].split(":"), (3600, 60, 1), strict=True)
        )
        railroad.wait(at_s - (last_s or at_s))
        last_s, circuit = at_s, row["circuit"]
        said[row["device"], circuit] = row["blocks"]
        read_blocks(railroad, row["device"], circuit, row["blocks"])
        railroad.send("wiu", row["device"], railroad.status(row["device"]))
        west, east = (said.get((wiu, circuit), "CCCC") for wiu in circuit.split("-"))
        assert railroad.circuit(circuit).blocks == tuple(
            "C" in pair for pair in zip(west, east[::-1], strict=True)
        )
    assert {railroad.circuit(id).blocks for id in railroad.territory.circuits} == {(True,) * 4}
    assert "circuit_failed" not in dict(railroad.alarms())


@rule("N7")
def test_a_circuit_that_stayed_clear_while_a_train_crossed_it_between_reports_has_lost_shunt(
    railroad,
):
    railroad.wheels["A"] = ()
    railroad.roll_up("A", "M1 8400", "M1 10500", speed_mph=60, vital=True)
    railroad.wait(150)
    assert ("loss_of_shunt", "C2") not in railroad.alarms()
    railroad.roll_up("A", "M2 400", "M2 2500", speed_mph=60, vital=True)
    assert ("loss_of_shunt", "C2") in railroad.alarms()
    assert ("loss_of_shunt", "OS1") not in railroad.alarms()


@rule("N6")
def test_a_rollout_is_seen_behind_a_leader_that_crossed_the_circuit_between_reports(railroad):
    railroad.roll_up("A", "M1 8400", "M1 10500", speed_mph=60, vital=True)
    railroad.wheels["A"] = extent("M1 10000→12000")
    railroad.wait(110)
    railroad.wheels["A"] = extent("M2 300→2300")
    railroad.wait(20)
    assert railroad.alarms() == []
    railroad.wheels["car"] = extent("M1 15000→15060")
    railroad.wait(1)
    assert railroad.alarms() == [("rollout", "C2")]


@rule("N6")
def test_a_split_does_not_explain_a_rollout():
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M1 1000→5000")
    railroad.route("A", "M1 20000")
    railroad.wait(10)
    railroad.wheels["car"] = extent("M1 18000→18060")
    railroad.wait(2)
    railroad.roll_up("A", "M1 11000", "M1 15500")
    railroad.do(calls.SplitTrain, "A", id="K", length_ft=1000, at=place("M1 12500"))
    railroad.wait(20)
    assert railroad.alarms() == [("rollout", "C2")]


@rule("N6", "N7")
def test_a_report_from_a_circuit_that_seemed_to_clear_behind_the_train_is_loss_of_shunt(railroad):
    railroad.roll_up("A", "M1 7900", "M1 10000", vital=True)
    railroad.wait(40)
    railroad.wheels["A"] = ()
    railroad.wait(20)
    railroad.roll_up("A", "M1 7900", "M1 10000", vital=True)
    railroad.wait(20)
    del railroad.wheels["A"]
    railroad.wait(2)
    assert railroad.alarms() == [("loss_of_shunt", "C1")]


@rule("N7")
def test_a_train_with_its_slack_bunched_is_not_taken_to_reach_the_next_circuit():
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M1 0→10000", vital_rear=True)
    railroad.route("A", "M1 15000")
    railroad.wait(10)
    railroad.roll_up("A", "M1 700", "M1 10420", vital=True)
    railroad.wait(30)
    assert railroad.alarms() == []


@rule("W2")
def test_a_restart_does_not_put_off_the_restriction_for_a_silent_wiu(railroad):
    railroad.silent.add("W4")
    railroad.restart("ngtc", "wsm_relay")
    railroad.wait(17)
    assert "circuit_unknown" in [reason for *_, reason in railroad.restrictions("A")]


def test_a_stored_hazard_on_a_circuit_that_the_layout_has_lost_stops_nothing(railroad):
    hazard = Hazard(kind="loss_of_shunt", circuit="OLD", but_for="A")
    latch = Latch(id="OLD/loss_of_shunt", hazard=hazard)
    railroad.office.committed["ngtc"]["hazards", latch.id] = latch
    railroad.restart("ngtc")
    railroad.wait(6)
    assert railroad.circuit("C1").state == "occupied"


@rule("N4")
def test_a_break_that_came_and_went_while_the_circuit_service_was_down_is_latched(railroad):
    railroad.office.stop("ngtc")
    railroad.make_read("W4", "C5", tx=False, rx=False)
    railroad.wait(5)
    railroad.readings.clear()
    railroad.wait(5)
    railroad.restart("ngtc")
    railroad.wait(10)
    assert railroad.restrictions("A") == [(WHOLE_C5, 20, "broken_rail")]
    restore(railroad, "C5")
    railroad.wait(10)
    assert (railroad.alarms(), railroad.restrictions("A")) == ([], [])


@rule("N6", "A11")
def test_cars_of_a_known_pull_apart_are_no_rollout_in_a_circuit_that_the_front_has_cleared(
    railroad,
):
    railroad.roll_up("A", "M1 8400", "M1 10500", speed_mph=60, vital=True)
    railroad.wheels["A"] = extent("M1 10000→12000")
    railroad.wait(110)
    railroad.wheels["A"] = extent("M2 300→1300")
    railroad.wheels["cars"] = extent("M1 9000→10000")
    railroad.wait(20)
    railroad.roll_up("A", "M1 8900", "M2 1300", vital=True)
    railroad.wheels["cars"] = extent("M1 11000→12000")
    railroad.wait(5)
    assert [kind for kind, _ in railroad.alarms() if kind == "rollout"] == []
    assert ("pull_apart", "A") in railroad.alarms()
