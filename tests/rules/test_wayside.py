"""The relay, and the circuit service."""

import pytest

from qmb_protocol import calls
from qmb_protocol.wayside import Status, Wayside
from support import layouts, rule
from support.railroad import Railroad


def sw1(position):
    return Status.model_validate({"switches": {"SW1": {"position": position, "command": 0}}})


def relayed(railroad, train="A"):
    return [{each.wiu: each for each in one.statuses} for one in railroad.messages(train, Wayside)]


@rule("W1")
@pytest.mark.parametrize(
    ("offset_ms", "reason"), [(-1, "replayed"), (5001, "future_dated"), (-60_001, "too_old")]
)
def test_an_untimely_status_changes_nothing_and_is_counted(railroad, offset_ms, reason):
    railroad.send("wiu", "W2", sw1("reverse"), at_ms=railroad.now_ms + offset_ms)
    assert railroad.switch("SW1").position == "normal"
    assert railroad.drops("wsm_relay") == {reason: 1}


@rule("W1")
def test_a_wiu_may_restart_its_count(railroad):
    railroad.send("wiu", "W2", sw1("reverse"), at_ms=railroad.now_ms + 1)
    assert railroad.switch("SW1").position == "reverse"


@rule("W1")
def test_only_a_switchs_own_wiu_is_believed(railroad):
    railroad.send("wiu", "W3", sw1("reverse"))
    railroad.send("wiu", "W99", sw1("reverse"))
    assert railroad.switch("SW1").position == "normal"
    assert railroad.drops("wsm_relay") == {"unknown_device": 1}


@rule("W2")
@pytest.mark.parametrize("status", [Status(), sw1("sideways")])
def test_a_status_that_does_not_give_a_position_makes_it_unknown(railroad, status):
    railroad.send("wiu", "W2", status)
    assert railroad.switch("SW1").position == "unknown"


@rule("W2")
def test_age_counts_from_when_a_status_was_sent(railroad):
    railroad.silent.add("W2")
    railroad.wait(30)
    railroad.send("wiu", "W2", railroad.status("W2"), at_ms=railroad.now_ms - 16_000)
    assert (railroad.switch("SW1").position, railroad.circuit("OS1").state) == ("normal", "clear")
    railroad.wait(1)
    assert {railroad.switch("SW1").position, railroad.circuit("OS1").state} == {"unknown"}


@rule("W2")
def test_all_is_unknown_after_a_start_and_nothing_from_before_it_is_taken(railroad):
    railroad.restart("wsm_relay", "ngtc", "interlocking")
    railroad.send("wiu", "W2", railroad.status("W2"), at_ms=railroad.now_ms - 1)
    assert {railroad.switch("SW1").position, railroad.circuit("OS1").state} == {"unknown"}


@rule("W2")
def test_all_is_unknown_when_the_relay_falls_silent(railroad):
    railroad.office.stop("wsm_relay")
    railroad.wait(17)
    assert {railroad.switch("SW2").position, railroad.circuit("C5").state} == {"unknown"}


@rule("W3")
def test_a_train_hears_the_wius_under_it_and_up_to_8_miles_ahead():
    railroad = Railroad(layouts.plain(20 * 5280))  # A WIU every two miles, W1 at the start.
    railroad.register("A", "M 11000→12000")
    railroad.route("A", "EAST")
    railroad.wait(5)
    assert set(relayed(railroad)[-1]) == {"W2", "W3", "W4", "W5", "W6"}
    railroad.roll_up("A", "M 22000", "M 23000")
    railroad.wait(12)
    assert set(relayed(railroad)[-1]) == {"W3", "W4", "W5", "W6", "W7"}


@rule("W3")
def test_statuses_go_to_a_train_every_4_s_and_at_once_on_a_change(railroad):
    railroad.register("A", "WEST")
    railroad.wait(12)
    assert len(relayed(railroad)) == 3
    railroad.send("wiu", "W2", sw1("reverse"))
    assert relayed(railroad)[3]["W2"].switches["SW1"].position == "reverse"


@rule("W3")
def test_a_relayed_status_is_as_it_was_sent(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.silent.add("W1")
    railroad.send("wiu", "W1", Status.model_validate({"battery_v": 12.4}))
    sent_ms = railroad.now_ms
    railroad.wait(9)
    status = relayed(railroad)[-1]["W1"]
    assert (status.sent_at_ms, status.battery_v) == (sent_ms, 12.4)


@rule("W3")
def test_a_train_that_has_left_hears_no_more(railroad):
    railroad.register("A", "M3 20000→21000")
    railroad.route("A", "EAST")
    railroad.roll_up("A", "EAST", "EAST+1000")
    railroad.sent.clear()
    railroad.wait(9)
    assert relayed(railroad) == []


@rule("N1", "N2")
@pytest.mark.parametrize(
    ("west", "east", "state", "toward"),
    [
        ("11", "11", "clear", ()),
        ("10", "10", "occupied", ()),
        ("11", "10", "occupied", ()),
        ("00", "00", "broken_rail", ("W0", "W1")),
        ("00", "10", "broken_rail", ("W0",)),
        ("10", "00", "broken_rail", ("W1",)),
        ("11", "00", "broken_rail", ("W1",)),
        ("01", "00", "broken_rail", ("W1",)),
        ("", "00", "broken_rail", ("W1",)),
        ("01", "11", "failed", ()),
        ("10", "01", "failed", ()),
        ("", "01", "failed", ()),
        ("", "11", "unknown", ()),
        ("10", "", "unknown", ()),
    ],
)
def test_both_ends_together_give_a_circuits_state(railroad, west, east, state, toward):
    for wiu, bits in (("W0", west), ("W1", east)):
        railroad.make_read(wiu, "C1", **dict(zip(("tx", "rx"), map(int, bits), strict=False)))
    railroad.wait(1)
    assert (railroad.circuit("C1").state, railroad.circuit("C1").break_toward) == (state, toward)


@rule("N2")
def test_ends_that_disagree_for_over_16_s_have_failed(railroad):
    railroad.do(
        calls.GrantTrackAndTime, holder="G", limits=layouts.extent("M1 0→99"), until_ms=2**50
    )
    railroad.make_read("W0", "C1", tx=True, rx=False)
    railroad.wait(17)
    assert railroad.circuit("C1").state == "occupied"
    railroad.wait(1)
    assert (railroad.circuit("C1").state, railroad.alarms()) == (
        "failed",
        [("circuit_failed", "C1")],
    )
    railroad.readings.clear()
    railroad.wait(1)
    assert (railroad.circuit("C1").state, railroad.alarms()) == ("clear", [])


def test_only_changes_of_state_are_journalled(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.ack("A")
    railroad.wait(1)
    railroad.journal.clear()
    railroad.wait(60)
    assert railroad.journal == []


@rule("W2")
@pytest.mark.parametrize("value", ["yes", "true", 2, [], None])
def test_only_true_or_1_means_clear(railroad, value):
    railroad.send("wiu", "W2", Status.model_validate({"circuits": {"OS1": {"clear": value}}}))
    assert railroad.circuit("OS1").state == "unknown"
