"""Routes that would leave trains with no way past each other."""

import pytest

from qmb_protocol import calls
from support import layouts, rule
from support.railroad import Railroad

# 9,500 ft between the zones, less a vital rear's 100 ft and the stopping allowance of 300.
LONGEST_THAT_FITS_FT = 9100


def opposing(east_ft, west_ft, *sidings_ft):
    railroad = Railroad(layouts.line(*sidings_ft))
    railroad.register("E", "WEST", length_ft=east_ft, vital_rear=True, destination="EAST")
    railroad.register("W", "EAST", length_ft=west_ft, vital_rear=True, destination="WEST")
    return railroad


@rule("X10")
@pytest.mark.parametrize(("e_to", "w_to"), [("M2 9750", "S1 250"), ("M1 19750", "M3 250")])
@pytest.mark.parametrize(("over_ft", "code"), [(0, None), (1, "would_deadlock")])
def test_of_two_trains_too_long_for_the_siding_one_is_held_back(e_to, w_to, over_ft, code):
    """Hard case 5."""
    railroad = opposing(12_000, LONGEST_THAT_FITS_FT + over_ft, 10_000)
    railroad.route("E", e_to)
    assert getattr(railroad.try_route("W", w_to), "code", None) == code


@rule("X10")
def test_the_refusal_names_the_trains_and_the_place():
    railroad = opposing(12_000, 12_000, 10_000)
    railroad.route("E", "M2 9750")
    assert railroad.try_route("W", "S1 250").detail == (
        "These trains could no longer reach their destinations:"
        " E on M2 between SW1 and SW2; W on S1 between SW1 and SW2."
    )


@rule("X10")
def test_a_siding_is_counted_once():
    railroad = opposing(5000, 12_000, 10_000)
    railroad.register("E2", "WEST", length_ft=5000, destination="EAST")
    railroad.route("E", "M2 9750")
    railroad.route("W", "M3 250")
    railroad.roll_up("E", "M2 1000", "M2 9000")
    assert railroad.try_route("E2", "S1 9750").code == "would_deadlock"


@rule("X10")
def test_a_long_siding_further_back_is_a_way_out():
    railroad = opposing(12_000, 12_000, 14_000, 10_000)
    railroad.route("E", "M2 13750")
    railroad.route("W", "S2 250")
    assert railroad.try_route("E", "M3 19750").code == "would_deadlock"


@rule("X10")
@pytest.mark.parametrize("stack", [False, True])
def test_a_route_can_be_forced_and_that_is_journalled(stack):
    railroad = opposing(12_000, 12_000, 10_000)
    railroad.route("E", "M2 9750")
    railroad.route("W", "S1 250", force=True, stack=stack)
    railroad.wait(6)
    assert railroad.holds("W") == "M3 20000→0, S1 10000→250"
    assert [each.subject for each in railroad.journal if each.kind == "deadlock_check_forced"] == [
        "W"
    ]


@rule("X10")
def test_trains_with_no_known_destination_are_not_checked():
    railroad = Railroad(layouts.line(10_000))
    railroad.register("E", "WEST", length_ft=12_000)
    railroad.register("W", "EAST", length_ft=12_000)
    railroad.route("E", "M2 9750")
    assert railroad.route("W", "S1 250").id == "R2"


@rule("X10", "X1")
def test_a_stacked_route_waits_where_it_would_otherwise_deadlock():
    railroad = opposing(5000, 5000, 10_000)
    railroad.route("E", "M2 9750")
    railroad.route("W", "WEST", stack=True, via=["M2"])
    railroad.wait(6)
    assert (railroad.holds("W"), railroad.authority("W").held_by.kind) == ("no track", "deadlock")
    assert railroad.route("E", "EAST").state == "lined"


@rule("X10")
def test_a_train_may_not_be_parked_at_its_destination_in_anothers_way():
    railroad = Railroad(layouts.line(10_000))
    railroad.register("L", "WEST", destination=layouts.place("M3 9000"))
    railroad.register("E", "WEST", destination="EAST")
    assert railroad.try_route("L", "M3 9000").code == "would_deadlock"
    assert railroad.route("L", "S1 9000").id == "R1"


@rule("X10", "A16")
def test_a_siding_that_is_out_of_service_is_no_way_out():
    railroad = opposing(5000, 5000, 10_000)
    railroad.do(calls.IssueBulletin, kind="out_of_service", extent=layouts.extent("S1 4000→5000"))
    railroad.route("E", "M1 19750")
    assert railroad.try_route("W", "M3 250").code == "would_deadlock"


@rule("X10", "A12")
def test_work_that_holds_every_train_up_does_not_hide_a_deadlock():
    railroad = opposing(12_000, 12_000, 10_000)
    railroad.do(
        calls.GrantTrackAndTime, holder="G", limits=layouts.extent("M3 500→900"), until_ms=2**50
    )
    railroad.route("E", "M1 19750")
    assert railroad.try_route("W", "M3 5000").code == "would_deadlock"
