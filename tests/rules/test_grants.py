"""An operator's stop on new grants."""

from qmb_protocol import calls
from support import rule
from support.layouts import extent, place


@rule("A19")
def test_while_grants_are_stopped_no_ptcea_grows_and_trains_still_give_track_back(railroad):
    railroad.register("A", "M1 5000→6000")
    railroad.register("B", "M1 1000→2000")
    railroad.route("A", "M1 20000")
    railroad.route("B", "M1 19000")
    railroad.do(calls.StopGrants, reason="Flooding.")
    railroad.restart("authority")
    railroad.route("A", "EAST")
    railroad.roll_up("A", "M1 9000", head="M1 10500")
    railroad.wait(5)
    assert (railroad.holds("A"), railroad.holds("B")) == ("M1 9000→20000", "M1 1000→5000")
    assert railroad.authority("B").held_by.kind == "grants_stopped"
    assert railroad.do(calls.GetGrants).reason == "Flooding."
    railroad.do(calls.ResumeGrants, reason="Dry again.")
    assert (railroad.holds("B"), railroad.authority("A").exits_at) == ("M1 1000→9000", "EAST")


@rule("A19")
def test_while_grants_are_stopped_a_train_that_is_there_is_still_registered(railroad):
    railroad.do(calls.StopGrants, reason="Flooding.")
    railroad.register("A", "M1 5000→6000")
    limits = {"holder": "G", "limits": extent("M3 900→1900"), "until_ms": railroad.now_ms + 9000}
    assert railroad.call(calls.GrantTrackAndTime, **limits).code == "grants_stopped"
    assert railroad.call(calls.Reverse, "A", to=place("M1 100")).code == "grants_stopped"


@rule("A19")
def test_track_that_was_being_lined_when_grants_stopped_is_not_granted(railroad):
    limits = extent("M1 20000→21120, S1 0→900")
    railroad.call(
        calls.GrantTrackAndTime, holder="G", limits=limits, until_ms=railroad.now_ms + 10**6
    )
    ticket = railroad.ticket
    railroad.do(calls.StopGrants, reason="Flooding.")
    railroad.wait(10)
    assert railroad.office.answers[ticket].code == "grants_stopped"
