"""Layouts made by others. Their licences keep them out of the project."""

import os
from pathlib import Path

import pytest

from qmb_rail.schematic import draw
from qmb_sim import traffic
from qmb_sim.scenario import scenario_of
from qmb_sim.virtual import simulate
from support.imports import imported, runs

FOLDER = Path(os.environ.get("QMB_LAYOUTS", "no such folder"))
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="QMB_LAYOUTS names no folder of layouts"
)


@pytest.mark.parametrize(
    ("name", "km", "switches"),
    [
        ("taconite.yaml", 584.9, 191),
        ("baltimore.osm.pbf", 288.9, 536),
        ("baltimore-rail.osm", 288.9, 536),
        ("small_infra.json", 120.25, 16),
        ("circle_infra.json", 0.8, 2),
    ],
)
def test_it_imports_at_its_known_length_and_can_be_drawn(tmp_path, name, km, switches):
    territory, _ = imported(tmp_path, FOLDER / name)
    assert territory.length_ft * 0.0003048 == pytest.approx(km, rel=0.005)
    assert len(territory.switches) == switches
    assert draw(territory).tracks.keys() == territory.graph.tracks.keys()


def test_taconites_locations_are_boundaries_with_runs_between_them(tmp_path):
    locations = FOLDER / "taconite-locations.csv"
    territory, _ = imported(tmp_path, FOLDER / "taconite.yaml", locations=locations)
    assert {"Allouez Hibbing", "Hibbing Minneapolis", "Minneapolis Superior"} <= runs(territory)


def test_made_up_trains_get_across_small_infra(tmp_path):
    territory, _ = imported(tmp_path, FOLDER / "small_infra.json")
    outcome = simulate(scenario_of(territory, traffic.made_up(territory, 4, 1, 600), None), 1)
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (4, [], [])
