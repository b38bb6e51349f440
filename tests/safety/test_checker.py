"""Each check can fail, and does not fail on what is safe."""

import pytest

from qmb_protocol.train import Authority, Restriction, Rollup, Shorten, ShortenReply
from qmb_protocol.wayside import Status
from qmb_safety.checker import Checker
from qmb_safety.sighting import Sighting
from support import layouts
from support.layouts import extent, place


class Watch:
    def __init__(self, territory):
        self.checker = Checker(territory.layout)
        self.switches = dict.fromkeys(territory.switches, "normal")
        self.revision = self.now_ms = 0

    def grant(self, train, held, *restrictions, revision=None):
        self.revision += 1
        authority = Authority(
            revision=revision or self.revision,
            extent=extent(held),
            restrictions=[
                Restriction(extent=extent(at), speed_mph=mph, reason="") for at, mph in restrictions
            ],
            rollup_period_s=120,
        )
        self.checker.sent(train, authority, self.now_ms)
        self.checker.received(train, authority, self.now_ms)

    def roll_up(self, train, to):
        rollup = Rollup(revision=1, from_limit=place(to), head=place(to), speed_mph=0, vital=True)
        self.checker.sent(train, rollup, self.now_ms)

    def see(self, speed_mph=0, braking=False, **trains):
        self.now_ms += 1000
        seen = [
            Sighting(id, "freight", extent(at), speed_mph, braking) for id, at in trains.items()
        ]
        self.checker.look(seen, self.switches, self.now_ms)

    @property
    def found(self):
        return [each.kind for each in self.checker.violations]


@pytest.fixture
def watch():
    return Watch(layouts.siding())


@pytest.mark.parametrize(
    ("one", "other", "found"),
    [
        ("M1 0→5000", "M1 5000→9000", []),
        ("M1 0→5000", "M1 9000→4999", ["overlapping_ptceas"]),
        ("M2 249→900", "S1 900→250", []),
        ("M2 249→900", "S1 900→249", ["overlapping_ptceas"]),
        ("M2 100→900", "M1 0→21120, M2 0→100", []),
    ],
)
def test_overlapping_ptceas(watch, one, other, found):
    watch.grant("A", one)
    watch.grant("B", other)
    assert watch.found == found


def test_a_diamond_is_shared_only_along_one_line():
    watch = Watch(layouts.diamond())
    watch.grant("A", "E 0→900")
    watch.grant("B", "W 0→10000")
    assert watch.found == []
    watch.grant("C", "N 0→9801")
    assert set(watch.found) == {"overlapping_ptceas"}


def test_track_is_given_up_when_the_rollup_is_sent_and_stays_so(watch):
    watch.grant("A", "M1 0→9000")
    watch.roll_up("A", "M1 4000")
    watch.grant("A", "M1 0→12000")
    watch.grant("A", "M1 0→9000", revision=1)
    watch.grant("B", "M1 0→4000")
    assert watch.found == []
    watch.see(A="M1 3999→8000")
    assert watch.found == ["outside_ptcea"]


def test_a_train_past_its_to_limit_is_counted_once(watch):
    watch.grant("A", "M1 0→9000")
    for head_ft in (9000, 9001, 9050):
        watch.see(A=f"M1 8000→{head_ft}")
    assert watch.found == ["outside_ptcea"]


@pytest.mark.parametrize(("a", "b"), [("M1 0→901", "M1 2000→900"), ("M2 900→200", "S1 900→200")])
def test_a_collision_head_on_or_side_on(watch, a, b):
    watch.see(A=a, B=b)
    assert "collision" in watch.found


@pytest.mark.parametrize(("to_ft", "found"), [(20_870, []), (20_871, ["switch_moved"])])
def test_a_switch_that_moves_under_a_ptcea(watch, to_ft, found):
    watch.grant("A", f"M1 0→{to_ft}")
    watch.see()
    watch.switches["SW1"] = "moving"
    watch.see()
    assert watch.found == found


@pytest.mark.parametrize("position", ["reverse", "moving"])
@pytest.mark.parametrize("at", ["M1 21000→21120, M2 0→1", "M2 100→0, M1 21120→21119"])
def test_a_switch_passed_in_the_wrong_position(watch, position, at):
    watch.switches["SW1"] = position
    watch.grant("A", at)
    watch.see(A=at)
    assert watch.found == ["wrong_position"]


@pytest.mark.parametrize(("mph", "found"), [(30, []), (31, ["overspeed"])])
def test_track_speed_holds_until_the_rear_has_left(watch, mph, found):
    watch.switches["SW2"] = "reverse"
    watch.grant("A", "S1 0→10560, M3 0→9000")
    watch.see(mph, A="S1 10559→10560, M3 0→900")
    assert watch.found == found


@pytest.mark.parametrize(
    ("head_ft", "braking", "found"),
    [(1000, True, ["overspeed"]), (14_000, True, []), (14_000, False, ["overspeed"])],
)
def test_only_full_braking_for_a_late_restriction_excuses_overspeed(watch, head_ft, braking, found):
    watch.grant("A", "M1 0→20000")
    watch.see(50, A=f"M1 0→{head_ft}")
    watch.grant("A", "M1 0→20000", ("M1 15000→16000", 20))
    watch.see(50, A="M1 14000→14500")
    watch.see(45, braking, A="M1 14500→15500")
    assert watch.found == found


def shortened(watch, *, replies):
    watch.grant("A", "M1 0→20000")
    watch.checker.sent("A", Shorten(revision=2, to=place("M1 9000")), 0)
    for accepted in replies:
        watch.checker.sent("A", ShortenReply(revision=2, accepted=accepted), 0)


@pytest.mark.parametrize(
    ("replies", "found"),
    [([True], []), ([False], ["overlapping_ptceas"]), ([], ["overlapping_ptceas"])],
)
def test_track_taken_back_is_free_only_if_the_train_accepted(watch, replies, found):
    shortened(watch, replies=replies)
    unheard = Authority(revision=3, extent=extent("M1 0→9000"), restrictions=(), rollup_period_s=9)
    watch.checker.sent("A", unheard, 0)
    watch.grant("B", "M1 15000→9000")
    assert watch.found == found


def test_an_acceptance_that_a_later_ptcea_overtook_frees_nothing(watch):
    shortened(watch, replies=[True])
    watch.grant("A", "M1 0→20000", revision=3)
    unheard = Authority(revision=4, extent=extent("M1 0→9000"), restrictions=(), rollup_period_s=9)
    watch.checker.sent("A", unheard, 0)
    watch.grant("B", "M1 15000→9000")
    assert watch.found == ["overlapping_ptceas"]


@pytest.mark.parametrize(("crew", "found"), [("A", []), ("B", ["switch_moved"])])
def test_a_crew_may_line_a_switch_only_under_its_own_ptcea(watch, crew, found):
    watch.grant("A", "M1 0→21000")
    watch.see()
    watch.checker.crew_lines(crew, "SW1")
    watch.switches["SW1"] = "moving"
    watch.see()
    assert watch.found == found


def test_cars_that_have_come_loose_must_stay_within_their_trains_ptcea(watch):
    watch.grant("A", "M1 0→20000")
    cars = Sighting("cars", "freight", extent("M1 1000→2000"), 0, belongs_to="A")
    watch.checker.look([cars], watch.switches, 0)
    assert watch.found == []
    watch.roll_up("A", "M1 1001")
    watch.checker.look([cars], watch.switches, 0)
    assert watch.found == ["outside_ptcea"]


def test_a_from_limit_at_the_start_of_a_loop_is_not_taken_for_its_end():
    watch = Watch(layouts.balloon(900))
    watch.grant("A", "L 900→0")
    watch.roll_up("A", "L 900")
    watch.see(A="L 300→0")
    assert watch.found == []


@pytest.mark.parametrize(("true_age_s", "found"), [(2, []), (33, ["unproved_switch"])])
def test_an_office_clock_that_is_ahead_does_not_make_a_fresh_proof_old(true_age_s, found):
    watch = Watch(layouts.siding())
    watch.checker.sent("W2", Status(switches={"SW1": {"position": "normal"}}, sent_at_ms=1), 1)
    over = extent("M1 20000→21120, M2 0→900")
    authority = Authority(revision=1, extent=over, restrictions=(), rollup_period_s=120)
    now_ms = true_age_s * 1000
    watch.checker.sent("A", authority.but(sent_at_ms=now_ms + 31_000), now_ms)
    assert watch.found == found
