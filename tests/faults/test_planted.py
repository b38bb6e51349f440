"""The checks can fail: each of these faults is planted in the real code, and is caught.

Some take out two defences, where either would hide the loss of the other.
"""

from dataclasses import replace
from math import ceil

import pytest

from qmb_authority import core as authority
from qmb_authority import issuance, shortening
from qmb_authority.book import Book
from qmb_authority.delivery import Delivery
from qmb_authority.rollup import leave
from qmb_interlocking import core as interlocking
from qmb_interlocking import holdings, retreats
from qmb_interlocking.switches import Switches
from qmb_protocol.readings import Readings
from qmb_runtime.host import Host
from qmb_sim.scenarios import named_scenario
from qmb_sim.train.onboard import Onboard
from qmb_sim.virtual import simulate
from qmb_sim.virtual_office import VirtualOffice
from qmb_sim.wayside import Wayside
from support import layouts
from support.exploration import Explorer, Unsafe
from support.railroad import Railroad


def wrap(patch, owner, name, wrapper):
    """`wrapper` gets the real function, and then its arguments."""
    real = getattr(owner, name)
    patch.setattr(owner, name, lambda *given, **named: wrapper(real, *given, **named))


def forget(patch, table):
    def finish(real, host):
        step = real(host)
        return replace(step, changes={k: v for k, v in step.changes.items() if k[0] != table})

    wrap(patch, Host, "finish", finish)


def grant_before_lock(patch):
    patch.setattr(Switches, "is_sound", lambda *_: True)


def release_before_rollup(patch):
    def is_needed(real, plant, lock):
        granted = plant.movements[lock.train].holding.to_ft >= lock.leave_ft
        return real(plant, lock) and not granted

    wrap(patch, holdings, "_is_needed", is_needed)
    patch.setattr(Switches, "_cannot_move", lambda *_: None)


def release_before_the_cancellation_is_seen(patch):
    def cancel(real, plant, movement, first):
        refusal = real(plant, movement, first)
        movement = plant.movements[movement.id]
        seen = movement.but(holding=movement.holding.but(lining_seen=2**50))
        plant.save(retreats.follow_up(plant, seen, abandoned=False).but(holding=movement.holding))
        return refusal

    wrap(patch, retreats, "_cancel", cancel)


def a_linings_revision_is_ignored(patch):
    def take_lining(real, core, lining, sent_at_ms):
        seen = core._book.trains[lining.train].lining_seen
        real(
            core,
            lining.but(revision=max(seen + 1, lining.revision))
            if lining.revision < seen
            else lining,
            sent_at_ms,
        )

    wrap(patch, authority.AuthorityCore, "_take_lining", take_lining)


def a_holdings_serial_is_ignored(patch):
    def take_holding(real, plant, holding):
        known = plant.movements.get(holding.train)
        is_old = known and holding.serial < known.holding.serial
        real(plant, holding.but(serial=known.holding.serial + 1) if is_old else holding)

    wrap(patch, interlocking, "take_holding", take_holding)


def a_switchs_echo_is_ignored(patch):
    patch.setattr(Switches, "_proves", lambda self, id, position: self._shows(id, position))


def track_is_taken_back_without_consent(patch):
    def ask(real, book, train, to_ft, why):
        asked = real(book, train, to_ft, why)
        shortening.take_reply(book, asked, asked.revision, True)
        return book.trains[train.id]

    wrap(patch, shortening, "_ask", ask)


def a_refusal_is_taken_for_consent(patch):
    wrap(patch, shortening, "take_reply", lambda real, *given: real(*given[:-1], True))


def a_follower_is_not_held_short_of_its_leader(patch):
    patch.setattr(Book, "conflicts", lambda *_: [])
    patch.setattr(Book, "_check_exclusive", lambda *_: None)


def publish_before_commit(patch):
    def publish_then_commit(office, service):
        step = office.hosts[service].finish()
        office.publish(step)
        office.commit(service, step)

    patch.setattr(VirtualOffice, "_commit_then_publish", publish_then_commit)


def a_stale_status_is_taken_as_fresh(patch):
    patch.setattr(Readings, "fresh", lambda self, wiu, _: self.newest.get(wiu))


def silence_frees_track(patch):
    def tick(real, delivery):
        real(delivery)
        book = delivery._book
        for train in book.active():
            link = delivery._links.get(train.id)
            if link and book.ledger.now_ms - link.heard_ms > 150_000:
                leave(book, train, "It has timed out.")
                issuance.reissue_all(book, "")

    wrap(patch, Delivery, "tick", tick)


def locks_are_not_stored(patch):
    forget(patch, "locks")


def commands_are_not_stored(patch):
    forget(patch, "commands")


def a_lost_ptcea_is_not_sent_again(patch):
    patch.setattr(Delivery, "tick", lambda _: None)


def a_train_forgets_a_restriction(patch):
    wrap(
        patch,
        Onboard,
        "adopt",
        lambda real, self, it, **how: real(self, it.but(restrictions=()), **how),
    )


def a_train_rolls_up_past_its_own_rear(patch):
    def from_limit(real, onboard, limits):
        rear_ft = ceil(onboard._body.rear_ft)
        is_inside = limits.start_ft < rear_ft < limits.to_ft - 200
        return limits.place(rear_ft + 200) if is_inside else real(onboard, limits)

    wrap(patch, Onboard, "_from_limit", from_limit)


def a_wiu_obeys_a_late_throw(patch):
    def hear(wayside, wiu, throw, now_ms):
        wayside.move(throw.switch, throw.position, now_ms)

    patch.setattr(Wayside, "hear", hear)


def stop_at_first_violation(day):
    if day.world.checker.violations:
        day._for_s = 0


@pytest.mark.parametrize(
    ("plant", "caught_as"),
    [
        (grant_before_lock, {"unproved_switch"}),
        (release_before_rollup, {"switch_moved"}),
        (publish_before_commit, {"number_reused"}),
        (a_stale_status_is_taken_as_fresh, {"unproved_switch"}),
        (silence_frees_track, {"outside_ptcea"}),
        (track_is_taken_back_without_consent, {"outside_ptcea", "switch_moved"}),
        (a_follower_is_not_held_short_of_its_leader, {"overlapping_ptceas"}),
        (commands_are_not_stored, {"number_reused", "failed_audit"}),
        (a_lost_ptcea_is_not_sent_again, {"stuck"}),
        (a_train_forgets_a_restriction, {"overspeed"}),
        (a_train_rolls_up_past_its_own_rear, {"outside_ptcea"}),
    ],
)
def test_the_fault_simulation_catches(monkeypatch, plant, caught_as):
    scenario = named_scenario("junction")
    plant(monkeypatch)
    for seed in range(1, 41):
        outcome = simulate(scenario, seed, None, stop_at_first_violation, faults=True)
        if outcome.has_failed:
            break
    assert outcome.has_failed
    assert (outcome.violations[0].kind if outcome.violations else "stuck") in caught_as


@pytest.mark.parametrize(
    "plant",
    [
        grant_before_lock,
        release_before_the_cancellation_is_seen,
        a_linings_revision_is_ignored,
        a_holdings_serial_is_ignored,
        a_switchs_echo_is_ignored,
        locks_are_not_stored,
        a_refusal_is_taken_for_consent,
    ],
)
def test_the_exploration_catches(monkeypatch, plant):
    plant(monkeypatch)
    with pytest.raises(Unsafe, match=r"PTCEA|was given track over"):
        Explorer().explore(4)


def test_the_checker_catches_a_wiu_that_obeys_a_late_throw(monkeypatch):
    """The seeds seldom delay a throw across a grant the other way, so this one is staged."""
    railroad = Railroad(layouts.siding())
    railroad.register("A", "M1 19000→20000")
    late = railroad.throw_unheard("SW1", "reverse")
    railroad.route("A", "M2 9000")
    railroad.wait(1)
    assert railroad.violations == []
    a_wiu_obeys_a_late_throw(monkeypatch)
    railroad.wayside.hear("W2", late, railroad.now_ms)
    railroad.wait(1)
    assert railroad.violations == ["SW1 moved under the PTCEA of A."]


def test_with_nothing_planted_every_ordering_is_safe():
    assert Explorer().explore(3) > 5000
