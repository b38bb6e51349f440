import json

import pytest
import yaml

from qmb_rail import extents
from qmb_rail.graph import facing_on
from qmb_rail.paths import find_path
from qmb_rail.territory_file import load_territory
from qmb_rail.textfile import BadFile
from qmb_safety.geometry import Plan, feet
from support import SIDING, layouts, rule
from support.layouts import extent, place
from support.railroad import Railroad

TEXT = SIDING.read_text()


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "territory.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_territory(path)

    return load


def faults_in(load, content):
    with pytest.raises(BadFile) as caught:
        load(content)
    return caught.value.faults


@rule("T4")
def test_every_fault_is_reported_at_once_with_its_place(load):
    text = (
        TEXT.replace("length_ft: 10560, speed_mph: 30", "length_ft: -5, speed_mph: 30, sped: 1")
        .replace("points: M3", "points: M7")
        .replace("wius: [W4, W5]", "wius: [W4]")
    )
    assert faults_in(load, text) == [
        "line 14: tracks[S1].length_ft: should be greater than 0, but is '-5'",
        "line 14: tracks[S1].sped: this key is not known",
        "line 19: switches[SW2].points: there is no track M7",
        "line 41: circuits[C6].wius: kind ngtc has two WIUs, one at each end",
    ]


@rule("T4")
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("qmb-territory/1", "qmb-territory/2", "format: should be 'qmb-territory/1'"),
        ("id: siding\n", "", "id: this key is required"),
        ("id: siding", "id: my siding", "an id is 1 to 64"),
        ("id: siding", "id: a\nid: b", "the key 'id' is given twice"),
        ("id: S1,", "id: M2,", "the id M2 is used twice"),
        ("length_ft: 21120", "length_ft: 21120.5", "should be a whole number"),
        ("speed_mph: 30", "speed_mph: nan", "speed_mph"),
        ("[WEST, EAST]", "[WEST, SW1]", "3 end at SW1"),
        ("normal: M2, reverse: S1", "normal: M2, reverse: M2", "exactly the tracks"),
        ("points: M1", "points: M3", "track M3 does not end at SW1"),
        ("{id: SW2, kind", "{id: SW3, kind", "meet at SW2, which is neither"),
        (", wiu: W2}", "}", "a power switch needs a wiu"),
        ("from_ft: 0, to_ft: 10560", "from_ft: 0, to_ft: 10561", "overlaps circuit C1"),
        ("to_ft: 21120}]", "to_ft: 21121}]", "past the track's end"),
        (
            "from_ft: 0, to_ft: 10560}",
            "from_ft: 0, to_ft: 9}, {track: M1, from_ft: 10, to_ft: 99}",
            "does not lead to",
        ),
        ("milepost: 0", "profile: [{offset_ft: 5, elevation_ft: 1}]", "offsets must rise"),
        ("tracks:", "settings: {status_stale_s: 0}\ntracks:", "settings.status_stale_s"),
        ("tracks:", "crossovers: [{id: X, switches: [SW1, SW9]}]\ntracks:", "no switch SW9"),
        ("tracks:", "tracks: [", "not valid YAML"),
    ],
)
def test_a_fault_names_its_line_and_cause(load, old, new, words):
    faults = faults_in(load, TEXT.replace(old, new))
    assert any(words in fault and fault.startswith("line ") for fault in faults), faults


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "holds keys"),
        (b"- a\n- b", "holds keys"),
        (b"\xef\xbb\xbfname: caf\xe9", "line 1: the encoding is broken"),
        (b"[" * 100_000, "nest"),
        (b"a: &a [*a]", "an alias must come after"),
        (
            b"".join(
                b"%c: &%c [%s]\n" % (n, n, b"*%c," % (n - 1) * 9 * (n > 97)) for n in range(97, 110)
            ),
            "aliases expand too far",
        ),
        (b"\x00\x01\x02", "not text"),
    ],
)
def test_a_file_that_is_no_territory_is_refused_in_words(load, content, words):
    assert words in faults_in(load, content)[0]


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        json.dumps(yaml.safe_load(TEXT), indent="\t"),
    ],
    ids=["windows", "utf-16", "json"],
)
def test_how_a_file_was_saved_makes_no_difference(load, content):
    assert load(content).layout == load(TEXT).layout


@pytest.mark.parametrize("id", ["NO", "1E3", "010"])
def test_an_id_stays_the_text_that_was_typed(load, id):
    assert id in load(TEXT.replace("S1", id)).graph.tracks


@rule("T4")
@pytest.mark.parametrize("make", [layouts.ladder, layouts.ring, layouts.balloon, layouts.diamond])
def test_generated_circuits_cover_every_foot_once_and_pass_the_checks(make):
    territory = make()
    circuits = territory.circuits.values()
    assert sum(extents.length_ft(each.spans) for each in circuits) == territory.length_ft
    assert all(each.generated and extents.length_ft(each.spans) <= 10_560 for each in circuits)
    assert type(territory)(territory.layout).layout == territory.layout


@rule("T4")
def test_an_empty_list_of_circuits_means_that_there_are_none():
    assert layouts.siding(circuits=[]).circuits == {}
    assert len(layouts.siding(circuits=None).circuits) == 8


@rule("T3")
def test_mileposts_may_jump_and_repeat_without_changing_any_limit(load):
    odd = load(TEXT.replace("milepost: 4", "milepost: 417").replace("milepost: 6", "milepost: 0"))
    assert odd.label(place("M1 5280")) == odd.label(place("M3 5280")) == "MP 1.0"
    railroad = Railroad(odd)
    railroad.register("A", "M1 5280→6280")
    railroad.route("A", "M3 5280")
    assert railroad.holds("A") == "M1 5280→21120, M2 0→10560, M3 0→5280"


@rule("T2")
@pytest.mark.parametrize(
    ("make", "start", "to", "path"),
    [
        (layouts.siding, "M2 900→800", "S1 900", None),
        (layouts.siding, "S1 900→800", "WEST", "S1 800→0, M1 21120→0"),
        (layouts.diamond, "W 0→1", "N 5", None),
        (layouts.ring, "R 0→100", "R 50", "R 100→12000, R 0→50"),
        (layouts.balloon, "M 0→100", "M 50", "M 100→10000, L 0→8000, M 10000→50"),
    ],
)
def test_paths_make_only_the_moves_that_the_plant_allows(make, start, to, path):
    found = find_path(make().graph, facing_on(extent(start)), place(to))
    assert found == (path and extent(path))


@rule("T2")
def test_a_search_for_what_cannot_be_reached_ends_on_a_ring():
    tracks = [layouts.track("R", "N", "N", 1000), layouts.track("Z", "A", "B", 1000)]
    assert find_path(layouts.build(tracks).graph, facing_on(extent("R 0→1")), place("Z 5")) is None


def test_a_zone_continues_past_a_leg_that_is_too_short():
    zone = layouts.ladder().zones.by_id["L1"]
    assert set(zone.spans) == set(extent("M 10000→9750, Y1 0→250, K1 0→150, K2 0→100, Y2 0→100"))


@pytest.mark.parametrize(
    "make", [layouts.ladder, layouts.crossover, layouts.balloon, layouts.diamond]
)
def test_the_office_and_the_checker_work_out_the_same_zones(make):
    territory = make()
    theirs = Plan(territory.layout).zones
    for zone in territory.zones.by_id.values():
        assert set(feet(zone.spans)) == {run for runs in theirs[zone.id].values() for run in runs}
