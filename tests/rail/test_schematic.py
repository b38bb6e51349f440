from itertools import combinations, pairwise
from random import Random

import pytest

from qmb_rail.schematic import draw
from qmb_sim.scenarios import LAYOUTS, named_scenario
from support import layouts

PLANT = [layouts.ring, layouts.balloon, layouts.ladder, layouts.scissors, layouts.single_slip]


def overdrawn(schematic):
    """Pairs of tracks that are drawn along the same stretch of a row."""
    level = [
        (id, stroke.y[0], *sorted(stroke.x))
        for id, strokes in schematic.tracks.items()
        for stroke in strokes
        if stroke.y[0] == stroke.y[1]
    ]
    return [
        (a[0], b[0])
        for a, b in combinations(level, 2)
        if a[1] == b[1] and min(a[3], b[3]) - max(a[2], b[2]) > 0.2
    ]


def check_whole(territory, schematic):
    nodes = {}
    for track in territory.layout.tracks:
        strokes = schematic.tracks[track.id]
        assert (strokes[0].from_ft, strokes[-1].to_ft) == (0, track.length_ft)
        assert all(a.to_ft == b.from_ft for a, b in pairwise(strokes))
        for node, stroke, end in (
            (track.from_node, strokes[0], 0),
            (track.to_node, strokes[-1], 1),
        ):
            point = stroke.x[end], stroke.y[end]
            assert nodes.setdefault(node, point) == point
    assert len(set(nodes.values())) == len(nodes)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_scenario_is_drawn_whole_with_no_track_on_another_and_fits_a_screen(name):
    territory = named_scenario(name).territory
    schematic = draw(territory)
    check_whole(territory, schematic)
    assert overdrawn(schematic) == []
    assert schematic.width < 2000 > schematic.height


def test_main_tracks_are_straight_lines_in_their_order():
    territory = named_scenario("triple-track").territory
    tracks = draw(territory).tracks
    rows = [{y for stroke in tracks[f"M{n}-1"] for y in stroke.y} for n in (1, 2, 3)]
    assert rows == [{0}, {30}, {60}]


def test_any_plant_is_drawn_whole():
    for territory in (
        *(each() for each in PLANT),
        *(layouts.tangle(Random(n)) for n in range(300)),
    ):
        check_whole(territory, draw(territory))
