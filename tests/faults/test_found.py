"""The smallest case of each kind of fault that breaking the office has turned up."""

import time
from queue import SimpleQueue

from qmb_protocol import calls
from qmb_protocol.train import PollReply
from qmb_runtime.clock import Clock
from qmb_sim.dispatcher import Dispatcher
from qmb_sim.scenario import Departure
from qmb_sim.sheet import Sheet
from qmb_sim.train.consist import Consist
from qmb_sim.virtual_office import VirtualCad
from qmb_sim.wayside import Motor
from support import layouts, rule
from support.layouts import extent
from support.railroad import Railroad

HOUR_MS = 3_600_000


def step_clock(railroad, service, skew_ms):
    railroad.office.skews_ms[service] = skew_ms
    railroad.restart(service)
    railroad.office.hosts[service].note_clock_step(skew_ms)


@rule("A8")
def test_a_removal_committed_just_before_a_crash_is_still_sent(railroad):
    railroad.register("A", "M1 0→900")
    railroad.do(calls.RemoveTrain, "A", reason="Gone.", force=True)
    railroad.sent.clear()
    railroad.restart("authority")
    railroad.wait(1)
    assert [each.extent for each in railroad.messages("A")] == [()]
    railroad.wait(560)
    railroad.sent.clear()
    railroad.restart("authority")
    railroad.wait(1)
    assert railroad.messages("A") == []


@rule("A8")
def test_a_rebooted_train_that_knows_only_its_revision_is_sent_its_ptcea_again(railroad):
    railroad.register("A", "M1 0→900")
    railroad.ack("A")
    railroad.sent.clear()
    railroad.send("train", "A", PollReply(revision=1, extent=()))
    assert [each.extent for each in railroad.messages("A")] == [extent("M1 0→900")]


@rule("N2")
def test_a_short_gap_between_two_trains_that_one_end_missed_is_no_failed_circuit(railroad):
    railroad.make_read("W5", "C6", tx=True, rx=False)
    railroad.wait(5)
    railroad.silent.add("W4")  # Its last word is that the circuit was clear.
    railroad.wait(15)
    assert "circuit_failed" not in dict(railroad.alarms())


@rule("N4")
def test_a_passing_break_outlasts_a_restart_of_the_relay_while_the_circuit_service_is_down(
    railroad,
):
    railroad.office.stop("ngtc")
    railroad.make_read("W4", "C5", tx=False, rx=False)
    railroad.wait(2)
    railroad.readings.clear()
    railroad.restart("wsm_relay", "ngtc")
    railroad.wait(2)
    assert railroad.circuit("C5").state == "broken_rail"


@rule("A18", "X3")
def test_a_holding_from_before_a_restart_does_not_hide_an_obstruction(railroad):
    railroad.hold_back("authority")
    railroad.wait(4)
    old = railroad.office.held_back.pop("authority")
    railroad.register("A", "M1 19000→20000")
    assert railroad.try_register("B", "M1 19500→21000").code == "track_held"
    railroad.wait(1)
    railroad.hold_back("authority")
    railroad.restart("interlocking")
    railroad.wait(5)
    railroad.office.held_back["authority"] = old
    railroad.let_through("authority")
    assert railroad.throw("SW1", "reverse").code == "switch_unknown"


@rule("X8")
def test_a_late_lining_lifts_no_stop_at_a_switch(railroad):
    railroad.register("A", "M1 19000→20000")
    railroad.route("A", "M2 5000")
    railroad.silent.add("W2")
    railroad.wait(17)
    railroad.hold_back("interlocking")
    railroad.silent.clear()
    railroad.wait(1)
    late = list(railroad.office.held_back["interlocking"])
    railroad.silent.add("W2")
    railroad.wait(40)
    railroad.office.held_back["interlocking"] = late
    railroad.let_through("interlocking")
    assert "switch_indication" in [reason for *_, reason in railroad.restrictions("A")]


@rule("X4", "A2")
def test_a_clock_that_steps_forward_does_not_cut_short_the_wait_for_a_throw(railroad):
    railroad.deaf.add("W2")
    railroad.throw("SW1", "reverse")
    for service in railroad.office.committed:
        step_clock(railroad, service, HOUR_MS)
    assert railroad.try_register("A", "M1 20000→21000") is None
    ticket = railroad.ticket
    railroad.wait(30)
    assert ticket not in railroad.office.answers
    railroad.wait(3)
    assert railroad.office.answers[ticket].state == "in_territory"


@rule("X9")
def test_a_hand_switch_reserved_by_a_clock_that_was_ahead_is_still_locked():
    railroad = Railroad(layouts.by_hand(layouts.siding()))
    railroad.register("A", "M1 19000→20000")
    step_clock(railroad, "interlocking", HOUR_MS)
    railroad.route("A", "M2 5000")
    step_clock(railroad, "interlocking", 0)
    railroad.wait(5)
    assert railroad.holds("A") == "M1 19000→21120, M2 0→5000"


@rule("A16")
def test_a_clock_that_has_stepped_ends_no_work_limits_until_its_alarm_is_acknowledged(railroad):
    work = {"kind": "work", "employee_in_charge": "Ortiz", "extent": extent("M1 0→900")}
    railroad.do(calls.IssueBulletin, ends_at_ms=railroad.now_ms + 600_000, **work)
    step_clock(railroad, "authority", HOUR_MS)
    railroad.wait(2)
    assert len(railroad.do(calls.ListBulletins).items) == 1
    (alarm,) = railroad.ask("authority", calls.ListAlarms()).items
    railroad.ask("authority", calls.AcknowledgeAlarm(id=alarm.id))
    railroad.wait(1)
    assert railroad.do(calls.ListBulletins).items == ()


def test_a_step_of_unix_time_is_noticed_once(monkeypatch):
    clock, unix_time = Clock(), time.time
    assert clock.step_ms() == 0
    monkeypatch.setattr(time, "time", lambda: unix_time() - 30)
    assert [round(clock.step_ms(), -3) for _ in range(2)] == [-30_000, 0]


def bound(railroad, id, where, destination, length_ft=1000):
    railroad.register(id, where, length_ft=length_ft, vital_rear=True, destination=destination)


@rule("X10")
def test_a_berth_that_can_be_shared_is_a_way_out_so_the_last_free_track_is_not_given_away():
    railroad = Railroad(layouts.line(10_000))
    bound(railroad, "W", "M3 19000→7000", "WEST", 12_000)
    bound(railroad, "E1", "M2 8000→9000", "EAST")
    bound(railroad, "E2", "M1 15000→16000", "EAST")
    assert railroad.try_route("E2", "S1 9750").code == "would_deadlock"
    assert railroad.route("E2", "M2 7000")


@rule("X10")
def test_a_train_that_is_going_nowhere_does_not_hide_a_deadlock():
    railroad = Railroad(layouts.line(10_000))
    bound(railroad, "W", "M3 19000→7000", "WEST", 12_000)
    bound(railroad, "E", "WEST", "EAST", 12_000)
    railroad.register("Idle", "M3 900→1000")
    assert railroad.try_route("E", "M1 19000").code == "would_deadlock"


@rule("X10")
def test_a_route_out_at_the_wrong_boundary_has_to_be_forced():
    railroad = Railroad(layouts.crossover())
    bound(railroad, "A", "WA", "EA")
    assert railroad.try_route("A", "EB").detail == "A is bound for EA, and would leave at EB."
    assert railroad.route("A", "EB", force=True)


@rule("X10", "X6")
def test_a_lead_off_a_block_that_an_opposing_train_is_in_is_no_way_out():
    layout = layouts.line(10_000).layout.model_dump()
    tracks = [
        *layout["tracks"][:-1],
        layouts.track("M3", "SW2", "H", 5000),
        layouts.track("M4", "H", "EAST", 15_000),
        layouts.track("L", "H", "QUARRY", 2000),
    ]
    switches = [*layout["switches"], layouts.switch("H", "M3", "M4", "L", kind="hand")]
    railroad = Railroad(layouts.build(tracks, ["WEST", "EAST", "QUARRY"], switches=switches))
    bound(railroad, "W", "M4 14000→2000", "WEST", 12_000)
    bound(railroad, "E", "S1 1000→9700", "EAST", 8700)
    bound(railroad, "Q", "WEST", "QUARRY")
    assert railroad.try_route("Q", "M2 9750").code == "would_deadlock"


@rule("A2", "X4")
def test_a_registration_waits_for_a_slow_switch_that_took_its_throw_late(railroad):
    railroad.deaf.add("W2")
    railroad.wayside.motors["SW1"] = Motor(14)
    railroad.throw("SW1", "reverse")
    railroad.wait(8)
    railroad.deaf.clear()
    assert railroad.try_register("A", "M1 20000→21000") is None
    railroad.wait(16)
    assert (railroad.holds("A"), railroad.violations) == ("M1 20000→21000", [])


@rule("X10", "X3")
def test_a_train_that_stands_on_half_a_crossover_holds_the_other_half():
    railroad = Railroad(layouts.crossover())
    bound(railroad, "W", "B2 700→0, X 600→300", "WA")
    bound(railroad, "E", "WA", "EA")
    assert railroad.try_route("E", "A1 9750").code == "would_deadlock"


def test_a_train_left_with_only_its_head_in_a_berth_is_drawn_up_behind_the_one_there():
    railroad = Railroad(layouts.line(10_000))
    bound(railroad, "Ahead", "M2 8000→9750", "EAST")
    bound(railroad, "Left", "M1 19400→20000, M2 0→500", "EAST")
    railroad.do(calls.ApplyBlock, extent=extent("M3 1000→2000"), reason="It cannot go on.")
    consist = Consist("freight", 1000, 1000, 2, vital_rear=True)
    trains = [Departure(id, 0, "WEST", "EAST", consist) for id in ("Ahead", "Left")]
    Dispatcher(railroad.territory, trains, VirtualCad(railroad.office), SimpleQueue()).work(0)
    assert railroad.holds("Left") == "M1 19400→20000, M2 0→8000"


def test_of_two_trains_that_have_lost_their_routes_the_one_in_front_is_routed_first(railroad):
    behind, ahead = railroad.register("A", "M1 0→900"), railroad.register("B", "M1 9000→9900")
    for trains in ([behind, ahead], [ahead, behind]):
        sheet = Sheet(railroad.territory, trains, [])
        assert (sheet.needs_route("A"), sheet.needs_route("B")) == (False, True)


def test_a_train_with_a_route_does_not_wait_for_one_behind_it_that_has_none(railroad):
    railroad.register("A", "M1 0→900")
    railroad.register("B", "M1 9000→9900")
    route = railroad.route("B", "M1 15000")
    sheet = Sheet(railroad.territory, railroad.do(calls.ListTrains).items, [route])
    assert (sheet.needs_route("A"), sheet.needs_route("B")) == (False, True)
