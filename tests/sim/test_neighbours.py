from dataclasses import replace

import pytest

from qmb_interlocking import conflicts
from qmb_interlocking.gates import Gate
from qmb_rail.territory_file import load_territory
from qmb_sim.network import load_network
from qmb_sim.virtual import simulate
from support import ROOT, rule

FOLDER = ROOT / "examples" / "neighbours"
TERRITORIES = [load_territory(FOLDER / f"{id}.yaml") for id in ("west", "middle", "east")]
NETWORK = load_network(TERRITORIES, FOLDER / "trains.csv", None)


def only(train):
    kept = (
        replace(e, departures=tuple(d for d in e.departures if d.id == train))
        for e in NETWORK.scenarios
    )
    return replace(NETWORK, scenarios=tuple(kept), itineraries={train: NETWORK.itineraries[train]})


@rule("A17")
def test_a_train_passes_between_territories_at_speed():
    speeds_mph = []

    def watch(day):
        if (train := day.world.trains.get("Stack-1")) and 15_000 < train.body.head_ft < 15_200:
            speeds_mph.append(train.body.speed_mph)

    outcome = simulate(only("Stack-1"), 1, watch=watch)
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (1, [], [])
    assert min(speeds_mph) > 55


@rule("A17")
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_no_fault_lines_trains_toward_each_other_and_all_arrive(seed):
    outcome = simulate(NETWORK, seed, faults=True)
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (4, [], [])


def test_the_checker_sees_trains_lined_toward_each_other(monkeypatch):
    monkeypatch.setattr(Gate, "is_faced_by", lambda *_: False)
    monkeypatch.setattr(conflicts, "_wait_for_neighbour", lambda *_: None)
    monkeypatch.setattr(conflicts, "opposing", lambda *_: None)
    monkeypatch.setattr("qmb_interlocking.routes._conflict", lambda *_: None)
    found = simulate(NETWORK, 1, 900).violations
    assert "opposed_across_boundary" in {each.kind for each in found}
