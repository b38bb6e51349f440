"""Taking track back by the train's consent."""

import pytest

from qmb_protocol import calls
from qmb_protocol.train import Shorten
from support import layouts, rule
from support.layouts import extent
from support.railroad import Railroad

WHOLE = "M1 12000→21120, M2 0→10560, M3 0→20000"


@pytest.fixture
def railroad(railroad):
    """A holds its whole route, R1, at revision 2."""
    railroad.register("A", "M1 12000→17000")
    railroad.route("A", "M3 20000")
    return railroad


def locks(railroad):
    return [railroad.switch(each).locked_by for each in ("SW1", "SW2")]


@rule("A7")
def test_nothing_comes_free_until_the_train_accepts_and_then_it_does_at_once(railroad):
    """Hard case 2."""
    answer = railroad.do(calls.CancelRoute, "R1")
    assert (answer.settled, answer.routes[0].state) == (False, "cancelling")
    assert railroad.asked("A") == [(3, "M1 20870")]
    railroad.register("W", "EAST")
    railroad.restart("authority", "interlocking")
    railroad.wait(100)
    assert (railroad.holds("A"), locks(railroad)) == (WHOLE, [("A",), ("A",)])
    assert railroad.try_route("W", "M3 9000").code == "opposing_route"
    assert railroad.try_route("A", "EAST").code == "train_busy"
    assert railroad.authority("A").held_by.kind == "cancellation"
    railroad.reply("A", True)
    assert (railroad.holds("A"), locks(railroad)) == ("M1 12000→20870", [(), ()])
    assert railroad.ask("interlocking", calls.ListRoutes()).items == ()
    railroad.route("W", "M3 9000")
    assert railroad.violations == []


@rule("A7")
def test_a_route_is_changed_by_cancelling_it_and_setting_another(railroad):
    railroad.do(calls.CancelRoute, "R1")
    railroad.reply("A", True)
    railroad.route("A", "S1 9000")
    railroad.wait(5)
    assert (railroad.holds("A"), railroad.violations) == ("M1 12000→21120, S1 0→9000", [])


@rule("A7")
def test_the_request_is_repeated_until_it_is_answered(railroad):
    railroad.do(calls.CancelRoute, "R1")
    railroad.wait(12)
    assert [each.revision for each in railroad.messages("A", Shorten)] == [3, 3, 3]


@rule("A7")
def test_the_nearer_limit_is_the_end_of_the_remaining_routes(railroad):
    railroad.route("A", "M3 21000")
    railroad.route("A", "EAST")
    assert [each.id for each in railroad.do(calls.CancelRoute, "R2").routes] == ["R2", "R3"]
    assert railroad.asked("A")[-1][1] == "M3 20000"
    railroad.reply("A", True)
    assert (railroad.holds("A"), railroad.authority("A").exits_at) == (WHOLE, None)


@rule("A7")
def test_nothing_is_asked_if_the_ptcea_ends_there_or_sooner(railroad):
    railroad.register("B", "M1 2000→6000")
    route = railroad.route("B", "M2 9000")
    assert railroad.do(calls.CancelRoute, route.id).settled
    assert (railroad.asked("B"), railroad.holds("B")) == ([], "M1 2000→12000")
    assert railroad.switch("SW1").locked_by == ("A",)
    railroad.roll_up("A", "M1 15000", "M1 20100")
    assert railroad.holds("B") == "M1 2000→12000"


@rule("A7")
def test_a_refusal_moves_the_request_to_the_next_zone_and_then_it_lapses(railroad):
    railroad.do(calls.CancelRoute, "R1")
    railroad.reply("A", False)
    assert railroad.asked("A") == [(3, "M1 20870"), (4, "M2 10310")]
    railroad.reply("A", False)
    assert (railroad.holds("A"), railroad.alarms()) == (WHOLE, [("cancellation_lapsed", "A")])
    assert (railroad.messages("A")[-1].revision, locks(railroad)) == (5, [("A",), ("A",)])
    railroad.route("A", "EAST")
    assert railroad.authority("A").exits_at == "EAST"


@rule("A7")
def test_a_train_that_runs_past_the_limit_is_asked_for_the_next(railroad):
    railroad.do(calls.CancelRoute, "R1")
    railroad.roll_up("A", "M2 300", "M2 6000")
    assert railroad.asked("A")[-1][1] == "M2 10310"


@rule("A7", "A16")
def test_an_acceptance_counts_only_while_its_revision_is_the_newest(railroad):
    """Hard case 10."""
    railroad.do(calls.CancelRoute, "R1")
    railroad.do(calls.IssueBulletin, kind="speed", extent=extent("M3 0→900"), speed_mph=25)
    railroad.reply("A", True, revision=3)
    assert (railroad.holds("A"), locks(railroad)) == (WHOLE, [("A",), ("A",)])
    assert (railroad.messages("A")[-1].revision, railroad.asked("A")[-1]) == (4, (5, "M1 20870"))
    railroad.reply("A", True, revision=5)
    assert railroad.holds("A") == "M1 12000→20870"


@rule("A7")
def test_a_train_is_not_extended_while_it_is_being_asked():
    railroad = Railroad(layouts.siding())
    railroad.register("L", "M3 5000→6000")
    railroad.register("A", "M1 12000→17000")
    railroad.route("L", "EAST")
    railroad.do(calls.CancelRoute, railroad.route("A", "M3 20000").id)
    railroad.roll_up("L", "M3 9000", "M3 10500")
    assert railroad.holds("A").endswith("M3 0→5000")


@rule("A7", "X5")
def test_a_cancellation_that_crosses_a_grant_releases_nothing_that_was_granted():
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M1 12000→17000")
    railroad.hold_back("authority")
    railroad.route("A", "M3 20000")
    assert railroad.call(calls.CancelRoute, "R1") is None
    railroad.wait(10)
    assert (railroad.holds("A"), locks(railroad)) == (WHOLE, [("A",), ("A",)])
    railroad.let_through("authority")
    assert locks(railroad) == [("A",), ("A",)]


@rule("A7", "X7")
def test_a_followers_locks_beyond_its_leader_go_when_the_leaders_route_does(railroad):
    railroad.register("B", "M1 2000→6000")
    route = railroad.route("B", "M3 9000")
    assert locks(railroad) == [("A", "B"), ("A", "B")]
    railroad.do(calls.CancelRoute, "R1")
    railroad.reply("A", True)
    assert (locks(railroad), railroad.route_state(route)) == ([(), ()], "waiting")
    assert railroad.route("A", "S1 9000").state == "lining"


@rule("A7")
def test_a_train_is_never_asked_to_stop_within_a_ladder():
    railroad = Railroad(layouts.ladder())
    railroad.register("A", "M 1000→2000")
    railroad.do(calls.CancelRoute, railroad.route("A", "Y4 4000").id)
    railroad.reply("A", False)
    assert (railroad.asked("A"), railroad.alarms()) == (
        [(3, "M 9750")],
        [("cancellation_lapsed", "A")],
    )


@rule("A7", "A14")
def test_a_train_that_changed_ends_is_asked_only_once_it_knows_that(railroad):
    railroad.roll_up("A", "M1 12000", "M3 9000")
    turned = railroad.do(calls.ChangeEnds, "A")
    assert not railroad.do(calls.TakeBack, "A").settled
    railroad.wait(7)
    assert railroad.asked("A") == []
    railroad.ack("A", turned.revision)
    railroad.wait(6)
    assert [to for _, to in railroad.asked("A")] == ["M3 250"]


@rule("A7")
def test_a_train_that_stopped_past_its_remaining_routes_can_be_routed_on():
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M1 1000→2000")
    railroad.route("A", "M1 15000")
    railroad.do(calls.CancelRoute, railroad.route("A", "M2 9000").id)
    railroad.reply("A", False)
    railroad.reply("A", True)
    railroad.route("A", "M3 9000")
    assert railroad.holds("A") == "M1 1000→21120, M2 0→10560, M3 0→9000"


@rule("A7")
def test_the_dispatcher_is_told_if_a_train_has_nowhere_to_stop_before_it_leaves():
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M3 1000→2000")
    railroad.do(calls.CancelRoute, railroad.route("A", "EAST").id)
    assert (railroad.authority("A").exits_at, railroad.alarms()) == (
        "EAST",
        [("cancellation_lapsed", "A")],
    )
