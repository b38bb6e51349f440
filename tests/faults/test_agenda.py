"""The interlocking looks only at what has changed. That must come to the same as looking at all."""

import pytest

from qmb_interlocking import core, lining, switches
from qmb_interlocking.plant import Plant
from qmb_sim.scenarios import named_scenario
from qmb_sim.virtual import simulate


def trace(scenario, seed):
    return simulate(named_scenario(scenario), seed, 3600, faults=True).trace_sha256


def look_at_everything(patch):
    def after_stirring(rule, plant_of):
        return lambda first, *rest: (plant_of(first).stir_all(), rule(first, *rest))[1]

    review = after_stirring(switches.Switches.review, lambda each: each._plant)
    patch.setattr(switches.Switches, "review", review)
    patch.setattr(core, "release_locks", after_stirring(core.release_locks, lambda each: each))
    patch.setattr(core, "update_linings", after_stirring(lining.update_linings, lambda each: each))


@pytest.mark.parametrize(("scenario", "seed"), [("junction", 1), ("junction", 2), ("dark", 1)])
def test_a_faulty_hour_is_the_same_if_every_pass_looks_at_everything(monkeypatch, scenario, seed):
    usual = trace(scenario, seed)
    look_at_everything(monkeypatch)
    assert trace(scenario, seed) == usual


def test_it_is_not_the_same_if_a_switchs_changes_are_overlooked(monkeypatch):
    usual = trace("junction", 1)
    monkeypatch.setattr(Plant, "stir", lambda *_: None)
    assert trace("junction", 1) != usual
