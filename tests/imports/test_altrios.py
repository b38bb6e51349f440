import re

import pytest

from qmb_rail.textfile import BadFile
from support.imports import NETWORK, imported, runs

TEXT = NETWORK.read_text()


def test_both_directions_make_one_track_with_its_grades_and_speeds(tmp_path):
    territory, _ = imported(tmp_path, NETWORK)
    tracks = territory.graph.tracks
    assert {id: (each.length_ft, each.speed_mph) for id, each in tracks.items()} == {
        "L1": (5000, 60),
        "L1-2": (5000, 30),
        "L2": (1, 25),
        "L3": (5000, 20),
        "L4": (5000, 25),
    }
    assert tracks["L3"].class_speeds_mph == {"passenger": 40}
    low, high = tracks["L1-2"].profile
    assert high.elevation_ft - low.elevation_ft == pytest.approx(50)
    (switch,) = territory.switches.values()
    assert (switch.points, switch.normal, switch.reverse) == ("L1-2", "L2", "L3")


def test_a_link_9_cm_long_keeps_the_line_connected(tmp_path):
    assert len(runs(imported(tmp_path, NETWORK)[0])) == 2


def test_an_older_file_without_units_or_tolerances_gives_the_same(tmp_path):
    bare = re.sub(r"_meters(_per_second)?\b", "", TEXT).replace("- max_grade: 0.06\n- -", "  -")
    assert imported(tmp_path, bare)[0].layout.tracks == imported(tmp_path, TEXT)[0].layout.tracks


def test_a_speed_that_differs_by_direction_becomes_the_lower(tmp_path):
    limit = "{offset_start: 0, offset_end: 304.8, speed: 4.4704}"
    slow = TEXT.replace("{idx_curr: 5,", f"{{idx_curr: 5, speed_set: {{speed_limits: [{limit}]}},")
    territory, account = imported(tmp_path, slow)
    last = territory.graph.tracks["L1-3"]
    assert (last.length_ft, last.speed_mph) == (1000, 10)
    assert "differ by direction" in account["assumed"]


def test_a_location_becomes_a_boundary_even_part_of_the_way_along(tmp_path):
    places = tmp_path / "places.csv"
    places.write_text("Location ID,Link Index,Offset (m)\nPort,1,0\nPort,5,0\nMine,2,0\nMine,6,0\n")
    territory, account = imported(tmp_path, NETWORK, locations=places)
    assert "Mine Port" in runs(territory)
    assert len(runs(territory)) == 3
    assert "lead for Mine" in account["assumed"]
    assert territory.graph.tracks[territory.graph.entrance("Mine").way.track].generated


def test_every_broken_reference_is_refused_with_its_line(tmp_path):
    broken = TEXT.replace("idx_next: 4,", "idx_next: 44,").replace("idx_flip: 4,", "idx_flip: 3,")
    with pytest.raises(BadFile) as caught:
        imported(tmp_path, broken)
    assert caught.value.faults[0] == "line 16: [1][2].idx_next: there is no link 44"
    assert len(caught.value.faults) == 3
