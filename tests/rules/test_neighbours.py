"""West's boundary TO_MIDDLE is Middle's TO_WEST, and West decides."""

import pytest

from qmb_protocol import calls
from qmb_protocol.train import Continuation
from qmb_rail.territory import BadLayout, Territory
from qmb_rail.territory_file import load_territory
from support import ROOT, rule
from support.railroad import Railroad


def territory(id, **changes):
    layout = load_territory(ROOT / "examples" / "neighbours" / f"{id}.yaml").layout
    first = layout.neighbours[0].model_copy(update=changes)
    return Territory(layout.model_copy(update={"neighbours": (first,)}))


class Pair:
    def __init__(self, **changes):
        self.west, self.middle = (
            Railroad(territory("west")),
            Railroad(territory("middle", **changes)),
        )
        self.west.register("E", "M2 1000→2000")
        self.middle.register("E", "TO_WEST")
        self.middle.register("W", "S1 2000→1000")
        self.west.register("W", "TO_MIDDLE")
        self.wait(2)

    def wait(self, seconds, *, connected=True):
        for _ in range(seconds):
            for here, there in ((self.west, self.middle), (self.middle, self.west)):
                while here.office.for_neighbours:
                    message = here.office.for_neighbours.pop(0)
                    if connected:
                        there.office.deliver(*message)
            self.west.wait(1)
            self.middle.wait(1)

    def send_east(self):
        route = self.west.route("E", "TO_MIDDLE")
        self.wait(2)
        self.middle.route("E", "M2 4750")
        self.wait(3)
        return route


@rule("A17")
def test_a_train_is_lined_out_only_once_the_neighbour_has_track_for_it():
    pair = Pair()
    assert pair.middle.try_route("E", "M2 4750").code == "not_offered"
    pair.west.route("E", "TO_MIDDLE")
    pair.wait(20)
    assert (pair.west.holds("E"), pair.west.authority("E").held_by.kind) == (
        "M2 1000→4750",
        "neighbour",
    )
    pair.middle.route("E", "M2 4750")
    pair.wait(3)
    assert (pair.west.holds("E"), pair.middle.holds("E")) == (
        "M2 1000→5000, M3 0→7000",
        "M1 0→3000, M2 0→4750",
    )


@rule("A17")
def test_a_train_that_knows_nothing_of_neighbours_stops_at_the_boundary():
    pair = Pair()
    pair.send_east()
    sent = pair.west.messages("E")[-1]
    onward = Continuation(boundary="TO_MIDDLE", territory="middle", enters_at="TO_WEST")
    assert (sent.exits_at, sent.continues_in) == (None, onward)


@rule("A17", "X6")
def test_of_two_trains_sent_toward_each_other_at_once_only_one_is_lined():
    pair = Pair()
    pair.west.route("E", "TO_MIDDLE")
    pair.middle.route("W", "TO_WEST")
    pair.middle.route("E", "M2 4750", stack=True)
    pair.west.route("W", "S1 250", stack=True)
    for _ in range(3):
        pair.wait(40)
        assert ("M3" in pair.west.holds("E"), "M1" in pair.middle.holds("W")) == (True, False)
        pair.west.restart("interlocking")
        pair.middle.restart("interlocking")


@rule("A17")
def test_a_side_whose_train_is_not_accepted_gives_the_other_its_turn():
    pair = Pair()
    pair.west.route("E", "TO_MIDDLE")
    pair.middle.route("W", "TO_WEST")
    pair.west.route("W", "S1 250", stack=True)
    pair.wait(50)
    assert ("M3" in pair.west.holds("E"), "M1" in pair.middle.holds("W")) == (False, True)


@rule("A17", "A6")
def test_the_block_is_not_turned_while_a_train_faces_it_however_long_the_silence():
    pair = Pair()
    pair.send_east()
    pair.middle.do(calls.RemoveTrain, "E", reason="A mistake.", force=True)
    pair.wait(2)
    assert pair.middle.try_route("W", "TO_WEST").code == "opposing_route"
    pair.middle.route("W", "M1 100", stack=True)
    pair.wait(90, connected=False)
    assert pair.middle.holds("W") == "S1 2000→250"
    assert ("neighbour_silent", "TO_WEST") in pair.middle.alarms()


@rule("A17")
def test_a_train_registered_facing_the_boundary_keeps_the_other_side_out():
    pair = Pair()
    pair.middle.register("Stray", "M1 2000→1000")
    pair.wait(2)
    assert pair.west.try_route("E", "M3 5000").code == "opposing_route"


@rule("A17")
@pytest.mark.parametrize("changes", [{"decides": True}, {"their_boundary": "WEST"}])
def test_files_that_disagree_let_nothing_toward_the_boundary(changes):
    pair = Pair(**changes)
    pair.west.route("E", "M3 5000")
    pair.middle.route("W", "M1 100")
    pair.wait(70)
    assert (pair.west.holds("E"), pair.middle.holds("W")) == ("M2 1000→4750", "S1 2000→250")
    assert ("neighbour_silent", "TO_MIDDLE") in pair.west.alarms()


def test_a_zone_may_not_reach_a_neighbour():
    layout = territory("middle").layout
    wide = layout.switches[0].model_copy(update={"clearance_ft": 3000})
    with pytest.raises(BadLayout, match="the zone of SW1 reaches TO_WEST"):
        Territory(layout.model_copy(update={"switches": (wide, layout.switches[1])}))


@rule("A17")
def test_a_boundary_that_only_the_neighbour_knows_of_is_closed():
    pair = Pair()
    pair.middle = Railroad(
        Territory(territory("middle").layout.model_copy(update={"neighbours": ()}))
    )
    pair.middle.wait(2)
    pair.middle.register("W", "S1 2000→1000")
    pair.wait(6)
    pair.middle.route("W", "TO_WEST")
    pair.wait(10)
    assert (pair.middle.holds("W"), pair.middle.alarms()) == (
        "S1 2000→250",
        [("neighbour_unknown", "TO_WEST")],
    )


@rule("A17", "A9")
def test_the_dispatcher_is_not_told_that_a_train_may_run_on_into_a_neighbour():
    pair = Pair()
    pair.send_east()
    view = pair.west.authority("E")
    assert (view.exits_at, view.continues_in.territory) == (None, "middle")
    assert view.why_held.startswith("It must stop at TO_MIDDLE")


@rule("A17")
def test_no_train_is_lined_in_front_of_the_one_on_offer():
    pair = Pair()
    pair.west.register("Other", "S1 1000→2000")
    pair.west.route("E", "TO_MIDDLE")
    pair.wait(2)
    pair.west.route("Other", "M3 5000")
    pair.wait(10)
    assert pair.west.holds("Other") == "S1 1000→4750"
    pair.middle.route("E", "M2 4750")
    pair.wait(3)
    assert pair.west.holds("E").endswith("M3 0→7000")
