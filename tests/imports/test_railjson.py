import pytest

from qmb_rail.textfile import BadFile
from qmb_rail.values import Span
from support.imports import INFRA, imported, runs

TEXT = INFRA.read_text()
STRAIGHT = {"a1_begin b_1_end", "a2_begin b2_end"}


@pytest.mark.parametrize(
    ("type", "allowed"),
    [
        ("crossing", STRAIGHT),
        ("single_slip_switch", {*STRAIGHT, "a1_begin b2_end"}),
        ("double_slip_switch", {*STRAIGHT, "a1_begin b2_end", "a2_begin b_1_end"}),
        ("point_switch", set()),
        ("turntable", set()),
    ],
)
def test_each_type_of_switch_allows_its_own_moves_and_no_others(tmp_path, type, allowed):
    territory, account = imported(tmp_path, TEXT.replace("double_slip_switch", type))
    assert runs(territory) == allowed
    assert ("at switch P is unpassable" in account["warnings"]) == (not allowed)


def test_names_grades_and_speeds_are_kept_and_the_rest_is_listed(tmp_path):
    territory, account = imported(tmp_path, INFRA, attribution="By the Lab.")
    track = territory.graph.tracks["a1"]
    assert (track.name, track.speed_mph) == ("Ligne d'été V1", 60)
    assert [(e.offset_ft, e.elevation_ft) for e in track.profile] == [
        (0, 0),
        (5000, 50),
        (10_000, 50),
    ]
    assert territory.graph.tracks["b_1"].name == "b.1"
    assert "By the Lab." in territory.layout.attribution
    assert account["left_out"] == "signals: 1"


def test_every_detector_ends_a_circuit_and_the_circuits_cover_the_track(tmp_path):
    territory, _ = imported(tmp_path, INFRA)
    circuits = territory.circuits.values()
    surveyed = [(each.name, each.spans) for each in circuits if not each.generated]
    assert surveyed == [("D1 to D2", (Span("a1", 1000, 9000),))]
    in_zone = [
        c.id for c in circuits for s in c.spans if s.track == "a2" and 4900 in (s.from_ft, s.to_ft)
    ]
    assert len(set(in_zone)) == 2
    assert sum(s.length_ft for each in circuits for s in each.spans) == territory.length_ft


def test_a_buffer_stop_part_of_the_way_along_cuts_the_track(tmp_path):
    stops = '"buffer_stops": [{"track": "a1", "position": 900}, '
    territory, _ = imported(tmp_path, TEXT.replace('"buffer_stops": [', stops))
    assert not any("a1_begin" in each for each in runs(territory))


def test_every_broken_reference_is_refused(tmp_path):
    with pytest.raises(BadFile) as caught:
        imported(tmp_path, TEXT.replace('"id": "a2"', '"id": "a3"'))
    assert caught.value.faults == [
        "detector 'D3': there is no track 'a2'",
        "switch 'P': there is no track 'a2'",
    ]
