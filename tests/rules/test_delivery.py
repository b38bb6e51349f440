"""Repeating, polling, and how often trains are told to roll up."""

from itertools import pairwise

import pytest

from qmb_protocol.train import Ack, Poll, PollReply
from support import layouts, rule
from support.railroad import Railroad


def seconds_between(messages):
    return [(b.sent_at_ms - a.sent_at_ms) // 1000 for a, b in pairwise(messages)]


@rule("A8")
def test_a_ptcea_is_repeated_every_6_s_until_its_revision_is_acknowledged(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.route("A", "M1 9000")
    railroad.ack("A", revision=1)
    railroad.wait(18)
    assert seconds_between(railroad.messages("A")[1:]) == [6, 6, 6]
    assert not railroad.authority("A").acknowledged
    railroad.ack("A")
    railroad.sent.clear()
    railroad.restart("authority")
    railroad.wait(30)
    assert railroad.messages("A") == []
    assert railroad.authority("A").acknowledged


@rule("A8")
def test_an_unacknowledged_ptcea_is_sent_again_after_a_restart(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.sent.clear()
    railroad.restart("authority")
    railroad.wait(1)
    assert [each.revision for each in railroad.messages("A")] == [1]


@rule("A8")
def test_a_train_is_polled_every_180_s_and_again_until_it_replies(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.ack("A")
    railroad.wait(179)
    assert railroad.messages("A", Poll) == []
    railroad.wait(13)
    railroad.send("train", "A", PollReply(revision=1, extent=layouts.extent("M1 0→1000")))
    railroad.wait(180)
    assert seconds_between(railroad.messages("A", Poll)) == [6, 6, 180]
    assert len(railroad.messages("A")) == 1


@rule("A8")
@pytest.mark.parametrize(("revision", "believes"), [(0, ""), (7, "M1 0→1000"), (1, "M1 0→1001")])
def test_a_wrong_reply_to_a_poll_gets_the_ptcea_sent_again(railroad, revision, believes):
    railroad.register("A", "M1 0→1000")
    railroad.ack("A")
    railroad.send("train", "A", PollReply(revision=revision, extent=layouts.extent(believes)))
    assert [each.revision for each in railroad.messages("A")] == [1, 1]


@rule("A8")
def test_a_train_is_non_communicating_after_558_s_of_silence(railroad):
    railroad.register("A", "M1 0→1000")
    railroad.wait(557)
    assert railroad.alarms() == []
    railroad.send("train", "A", Ack(revision=1), at_ms=railroad.now_ms - 61_000)
    railroad.wait(1)
    assert railroad.alarms() == [("non_communicating", "A")]
    assert not railroad.train("A").communicating
    railroad.ack("A")
    assert railroad.alarms() == []


def test_a_message_from_a_train_that_is_not_registered_is_counted(railroad):
    railroad.send("train", "Z", Ack(revision=1))
    assert railroad.drops("authority") == {"unknown_device": 1}


@pytest.fixture
def following():
    """At 60 mph a freight train brakes in 9,103 ft and covers 6,160 ft in 70 s: 15,263 ft."""
    railroad = Railroad(layouts.plain(200_000))
    railroad.register("A", "M 50000→51000")
    railroad.register("B", "M 0→1000")
    railroad.route("A", "EAST")
    railroad.route("B", "EAST")
    return railroad


def report_gap(railroad, gap_ft):
    """B's head is this far from A's From limit one second from now."""
    head_ft = railroad.authority("A").extent[0].from_ft - gap_ft - 88
    railroad.roll_up("B", "M 0", f"M {head_ft}", speed_mph=60)
    railroad.wait(1)
    return railroad.messages("A")[-1].rollup_period_s


@rule("A10")
def test_a_leader_rolls_up_every_16_s_once_its_follower_is_close(following):
    assert report_gap(following, 15_300) == 120
    assert report_gap(following, 15_200) == 16
    assert following.messages("B")[-1].rollup_period_s == 120


@rule("A10")
def test_a_follower_is_carried_forward_between_its_reports(following):
    report_gap(following, 20_000)
    following.wait(55)
    assert following.authority("A").rollup_period_s == 16


@rule("A10")
def test_the_rollup_period_does_not_flap(following):
    assert {report_gap(following, gap_ft) for gap_ft in [15_000, 16_000] * 100} == {16}
    periods = [report_gap(following, 40_000) for _ in range(121)]
    assert periods == [16] * 119 + [120] * 2


@rule("A10")
def test_a_train_waiting_outside_is_a_close_follower(railroad):
    for train in "AB":
        railroad.register(train, "WEST")
        railroad.route(train, "M1 9000")
    railroad.wait(1)
    assert railroad.authority("A").rollup_period_s == 16
