import csv
import json

import pytest

from qmb_studies import formulas, measure
from support import DATA
from support.office import qmb


def rows(name):
    with (DATA / name).open() as file:
        found = list(csv.DictReader(file))
    assert len(found) == 18
    return [pytest.param(row, id=" ".join(list(row.values())[:3])) for row in found]


def case_of(row):
    return formulas.usual(row["class"], float(row["speed_mph"]), float(row["circuit_mi"]))


def printed(row):
    columns = (name for name in row if name.endswith("_mi") and name != "circuit_mi")
    return {name.removesuffix("_mi"): float(row[name]) if row[name] else None for name in columns}


@pytest.mark.parametrize("row", rows("min-separation.csv"))
def test_the_separations_are_the_reports(row):
    assert formulas.separation_mi(case_of(row)) == pytest.approx(printed(row), abs=0.00501)


@pytest.mark.parametrize("row", rows("headway.csv"))
def test_the_headways_are_the_reports(row):
    assert formulas.headway_mi(case_of(row)) == pytest.approx(printed(row), abs=0.02)


@pytest.mark.parametrize("method", measure.METHODS)
def test_a_follower_has_to_slow_within_braking_distance_and_not_when_far_behind(method):
    case = formulas.usual("passenger", 79, 1.2)
    assert not measure.keeps_its_speed(case, method, round(case.braking_mi * 5280))
    assert measure.keeps_its_speed(case, method, 3 * 5280)


def test_the_command_measures_and_plots(tmp_path):
    arguments = ["--class", "passenger", "--speed-mph", 79, "--circuit-mi", 1.2]
    done = qmb("capacity", *arguments, "--measure", "--plot", tmp_path / "plot.png", "--json")
    found = json.loads(done.stdout)
    assert found["separation_mi"]["basic_qmb"] == pytest.approx(2.16, abs=0.005)
    assert found["measured_mi"]["advanced_qmb"] < found["measured_mi"]["basic_qmb"]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_delays_can_be_changed():
    done = qmb("capacity", "--circuit-delay-s", 68, "--json")
    assert json.loads(done.stdout)["separation_mi"]["basic_qmb"] == pytest.approx(
        2.5 + 1.8 + 68 / 60, abs=1e-3
    )
