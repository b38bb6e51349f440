"""An office restored from a backup, with trains that have run on since."""

import pytest

from qmb_protocol import calls
from qmb_protocol.train import Authority
from qmb_protocol.wayside import Throw
from qmb_rail import extents
from support import layouts, rule
from support.layouts import extent
from support.trial import Trial, consist

SHORT = consist(length_ft=1000)
QUIET_S = 65


def described(id, **where):
    return {"id": id, "class": "freight", "length_ft": 1000, "vital_rear": True, **where}


@pytest.fixture
def behind():
    """The backup has A lined down the main. Since then it took the siding, and B came in."""
    trial = Trial(layouts.siding())
    trial.add("A", "M1 15000→16000", SHORT, "M2 9000")
    trial.run(10)
    backup = trial.office.back_up()
    trial.do(calls.TakeBack, "A")
    trial.run(30)
    trial.route("A", "S1 9000")
    trial.add("B", "EAST", SHORT, "M2 1000")
    trial.run(300)
    trial.office.restore(backup)
    trial.newest.clear()
    trial.journal.clear()
    return trial


def waiting_for(trial):
    return list(trial.do(calls.GetRecovery).waiting_for)


@rule("R1")
def test_a_restored_office_grants_throws_and_releases_nothing(behind):
    locks = behind.do(calls.GetSwitch, "SW1").locked_by
    behind.run(900)
    assert not [each for each in behind.newest.values() if isinstance(each, Authority | Throw)]
    assert behind.do(calls.GetSwitch, "SW1").locked_by == locks == ("A",)
    for kind, ids, body in [
        (calls.SetRoute, (), {"train": "A", "to": {"boundary": "EAST"}}),
        (calls.ThrowSwitch, ("SW2",), {"position": "reverse"}),
        (calls.RemoveTrain, ("A",), {"reason": "Gone.", "force": True}),
        (calls.RegisterTrain, (), described("C", enters_at="WEST")),
    ]:
        assert behind.call(kind, *ids, **body).code == "recovering"
    assert behind.do(calls.IssueBulletin, kind="speed", speed_mph=10, extent=extent("M3 0→900"))
    assert [each.kind for each in behind.journal if "alarm" in each.kind] == []
    assert behind.violations == []


@rule("R2")
def test_a_train_that_is_heard_must_be_on_the_list(behind):
    behind.run(QUIET_S + 200)
    behind.do(calls.ConfirmTrainList, trains=["A"])
    assert waiting_for(behind) == ["B holds track, and is not on the list."]
    assert behind.call(calls.ConfirmTrainList, trains=["A", "B"]).code == "unknown_train"


@rule("R2")
def test_no_word_counts_while_the_lost_offices_messages_could_still_arrive(behind):
    behind.do(calls.ConfirmTrainList, trains=["A"], new_trains=[described("B", enters_at="EAST")])
    behind.run(QUIET_S - 1)
    assert behind.call(calls.ConfirmPtcea, "A", extent=extent("S1 0→9000")).code == "too_early"
    assert [each.confirmed_by for each in behind.do(calls.GetRecovery).trains] == [None, None]
    behind.run_until(lambda: not behind.do(calls.GetRecovery).recovering, 60)


@rule("R2")
def test_the_dispatcher_confirms_for_a_silent_train_but_not_less_than_one_reports(behind):
    behind.unheard = lambda topic, _: topic.id == "A"
    behind.do(calls.ConfirmTrainList, trains=["A"], new_trains=[described("B", enters_at="EAST")])
    behind.run(QUIET_S + 60)
    assert waiting_for(behind) == ["The PTCEA of A is not confirmed."]
    assert behind.call(calls.ConfirmPtcea, "B", extent=extent("M3 900→0")).code == "track_held"
    behind.do(calls.ConfirmPtcea, "A", extent=extent("M2 500→9000"))
    assert waiting_for(behind) == ["The PTCEAs of A and B overlap."]
    assert not behind.do(calls.ConfirmPtcea, "A", extent=extent("S1 0→9000")).recovering
    assert extents.describe(behind.do(calls.GetAuthority, "A").extent) == "S1 0→9000"


@rule("R2", "R3")
@pytest.mark.parametrize("after_s", [5, 40, 130, 260, 420, 600, 800])
def test_trains_keep_what_they_hold_and_all_arrive_whenever_the_office_was_lost(after_s):
    """The checker would find a revision or command that was used twice, or went back."""
    trial = Trial(layouts.siding(), seed=after_s)
    trial.add("A", "WEST", SHORT)
    backup = trial.office.back_up()
    trial.route("A", "S1 10000")
    trial.add("B", "EAST", SHORT, "M2 1000")
    trial.add("C", "WEST", SHORT, "M1 20000")
    for _ in range(2):  # The same backup, twice over.
        trial.run(after_s)
        trial.office.restore(backup)
        new = [described("B", enters_at="EAST"), described("C", enters_at="WEST")]
        trial.do(calls.ConfirmTrainList, trains=["A"], new_trains=new)
        trial.run(QUIET_S)
        for id, train in trial.world.trains.items():
            if not train.onboard.extent:
                trial.do(calls.ConfirmPtcea, id, extent=())
        trial.run_until(lambda: not trial.do(calls.GetRecovery).recovering, 200)
        trial.run(20)
        assert trial.do(calls.ListRoutes).items == ()
    for train, to in (("A", "EAST"), ("C", "EAST"), ("B", "WEST")):
        via = ["S1"] if to == "EAST" else []
        trial.route(train, to, via=via, stack=True, force=True)
    trial.run_until(lambda: len(trial.world.arrived) == 3)
    assert (trial.violations, {kind for kind, _ in trial.alarms}) == ([], {"recovering"})


@rule("R2")
def test_a_train_on_its_way_out_may_still_run_out_and_one_that_has_gone_is_left_off():
    trial = Trial(layouts.plain(30_000))
    trial.add("Gone", "M 28000→29000", SHORT)
    leaving = trial.add("Out", "M 100→1100", SHORT)
    backup = trial.office.back_up()
    trial.route("Gone", "EAST")
    trial.route("Out", "EAST")
    trial.run_until(lambda: "Gone" in trial.world.arrived and leaving.onboard.authority.exits_at)
    trial.office.restore(backup)
    trial.do(calls.ConfirmTrainList, trains=["Out"])
    trial.run_until(lambda: "Out" in trial.world.arrived)
    assert (trial.do(calls.ListTrains).items, trial.violations) == ((), [])


def entered(trial):
    """A has come in since the backup, which has it waiting outside."""
    trial.add("A", "WEST", SHORT)
    backup = trial.office.back_up()
    trial.route("A", "M 20000")
    trial.run(200)
    trial.office.restore(backup)


@rule("R2")
def test_a_rebooted_train_that_knows_of_no_track_is_not_taken_to_be_outside():
    entered(trial := Trial(layouts.plain()))
    trial.world.reboot(("train", "A"))
    trial.do(calls.ConfirmTrainList, trains=["A"])
    trial.run(QUIET_S + 60)
    assert waiting_for(trial) == ["The PTCEA of A is not confirmed."]


@rule("R2")
def test_a_train_that_has_been_heard_has_its_say_before_it_is_left_off_or_cut_short():
    entered(trial := Trial(layouts.plain()))
    trial.do(calls.ConfirmTrainList, trains=[])
    trial.run(QUIET_S - 5)
    trial.unheard = lambda topic, _: topic.id == "A"
    trial.run(30)
    assert waiting_for(trial) == ["The PTCEA of A is not confirmed."]
    trial.do(calls.ConfirmPtcea, "A", extent=())
    assert waiting_for(trial) == ["A is on the air, and has yet to answer a poll."]
    trial.unheard = lambda *_: False
    trial.run(40)
    assert waiting_for(trial) == ["A holds track, and is not on the list."]


@rule("R1", "R2")
def test_a_call_that_the_backup_caught_halfway_is_answered_and_stale_track_can_be_closed():
    trial = Trial(layouts.plain())
    trial.add("Gone", "M 100→1100", SHORT)
    trial.world.remove("Gone")
    trial.office.stop("interlocking")
    ticket = trial.office.ask(
        "authority", calls.RegisterTrain(body=described("A", enters_at="EAST"))
    )
    trial.office.restore(trial.office.back_up())
    trial.do(calls.IssueBulletin, kind="out_of_service", extent=extent("M 0→900"))
    trial.do(calls.ConfirmTrainList, trains=[], new_trains=[described("A", enters_at="EAST")])
    trial.run(QUIET_S)
    assert not trial.do(calls.ConfirmPtcea, "A", extent=()).recovering
    assert trial.office.answers[ticket].code == "recovering"
    assert [each.id for each in trial.do(calls.ListTrains).items] == ["A"]
