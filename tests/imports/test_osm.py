import gzip
from math import cos, radians, sin

import osmium
import pytest

from qmb_rail.textfile import BadFile
from support.imports import VALLEY, imported, runs

DEGREE_M = 111_000


def osm(points, ways, tags=None):
    """Points are metres east and north. A way is its nodes, and may end with its own XML."""
    nodes = [
        f'<node id="{id}" lat="{north / DEGREE_M:.7f}" lon="{east / DEGREE_M:.7f}">'
        + "".join(f'<tag k="{k}" v="{v}"/>' for k, v in (tags or {}).get(id, {}).items())
        + "</node>"
        for id, (east, north) in points.items()
    ]
    lines = [
        f'<way id="{id}">'
        + "".join(each if isinstance(each, str) else f'<nd ref="{each}"/>' for each in way)
        + '<tag k="railway" v="rail"/></way>'
        for id, way in enumerate(ways, start=1)
    ]
    return f'<osm version="0.6">{"".join(nodes + lines)}</osm>'


def star(*bearings, **tags):
    """Legs 1, 2 and so on, which meet at node 9."""
    ends = {n: (900 * sin(radians(b)), 900 * cos(radians(b))) for n, b in enumerate(bearings, 1)}
    tags = {key.replace("_", ":"): value for key, value in tags.items()}
    return osm({**ends, 9: (0, 0)}, [(9, end) for end in ends], {9: tags})


def test_a_map_keeps_its_track_names_and_speeds_and_says_what_it_assumed(tmp_path):
    territory, account = imported(tmp_path, VALLEY)
    assert runs(territory) == {"n1 n7", "n1 n22", "n30 n31"}
    west_elm, tracks = territory.switches["n3"], territory.graph.tracks
    assert (west_elm.name, west_elm.reverse, west_elm.generated) == ("West Elm", "w101", True)
    main = tracks[west_elm.normal]
    assert (main.name, main.speed_mph, main.class_speeds_mph) == (
        "Valley Subdivision",
        60,
        {"passenger": 79},
    )
    assert main.length_ft == pytest.approx(
        0.035 * 85_394 / 0.3048, abs=1
    )  # Metres a degree at 40°.
    assert (tracks["w102"].speed_mph, tracks["w101"].speed_mph) == (39.7, 20)
    assert "n41" not in territory.graph.boundaries
    assert all(each.generated for each in territory.circuits.values())
    assert "OpenStreetMap contributors" in territory.layout.attribution
    assert "given 20 mph: 1" in account["assumed"]
    assert "railway=abandoned: 1" in account["left_out"]
    assert "level_crossing: 1" in account["left_out"]


def test_the_format_is_told_by_content(tmp_path):
    with osmium.SimpleWriter(str(tmp_path / "map.osm.pbf")) as writer:
        for each in osmium.FileProcessor(str(VALLEY)):
            writer.add(each)
    (tmp_path / "map.osm.pbf").rename(tmp_path / "one.json")
    (tmp_path / "two.yaml").write_bytes(gzip.compress(VALLEY.read_bytes()))
    tracks = imported(tmp_path, VALLEY)[0].layout.tracks
    for name in ("one.json", "two.yaml"):
        assert imported(tmp_path, tmp_path / name)[0].layout.tracks == tracks


@pytest.mark.parametrize(
    ("source", "allowed"),
    [
        (star(95, 270, 90), {"n1 n2", "n2 n3"}),
        (star(270, 84, 90, 96), {"n1 n2", "n1 n3", "n1 n4"}),
        (star(0, 90, 180, 270), {"n1 n3", "n2 n4"}),
        (star(90, 98, 270, 278), {"n1 n3", "n2 n4"}),
        (
            star(90, 98, 270, 278, railway="switch", railway_switch="double_slip"),
            {"n1 n3", "n2 n4", "n1 n4", "n2 n3"},
        ),
    ],
    ids=["turnout", "three ways", "square diamond", "sharp diamond", "double slip"],
)
def test_a_junction_allows_the_moves_that_its_shape_does(tmp_path, source, allowed):
    territory, account = imported(tmp_path, source)
    assert (runs(territory), account["warnings"]) == (allowed, "")


@pytest.mark.parametrize(
    "source",
    [
        star(0, 120, 240),
        star(90, 95),
        star(0, 70, 140, 210, 280),
        star(90, 270, railway="turntable"),
        star(95, 270, 90, railway="railway_crossing"),
    ],
)
def test_a_junction_that_is_not_understood_is_unpassable_and_placed(tmp_path, source):
    territory, account = imported(tmp_path, source)
    assert runs(territory) == set()
    assert not any(each.startswith("n9") for each in territory.graph.boundaries)
    assert "at node 9 (0.000000, 0.000000) is unpassable" in account["warnings"]


def test_the_main_track_is_normal_even_where_it_curves(tmp_path):
    points = {1: (-900, 0), 2: (0, 0), 3: (900, 0), 4: (900, 90)}
    territory, _ = imported(
        tmp_path, osm(points, [(1, 2, 4), (2, 3, '<tag k="service" v="spur"/>')])
    )
    assert territory.switches["n2"].reverse == "w2"


def test_9_cm_of_track_between_two_turnouts_keeps_the_line_connected(tmp_path):
    points = {1: (-900, 0), 2: (-900, 90), 8: (0, 0), 9: (0.09, 0), 3: (900, 0), 4: (900, -90)}
    territory, account = imported(tmp_path, osm(points, [(1, 8), (2, 8), (8, 9), (9, 3), (9, 4)]))
    assert runs(territory) == {"n1 n3", "n1 n4", "n2 n3", "n2 n4"}
    assert territory.graph.tracks["w3"].length_ft == 1
    assert "lengthened: 1" in account["assumed"]


def test_a_ring_and_a_balloon_loop_are_kept(tmp_path):
    ring = {n: (500 * sin(n), 500 * cos(n)) for n in range(1, 7)}
    loop = {11: (-3000, 0), 12: (-2000, 0), 13: (-1500, 90), 14: (-1300, 0), 15: (-1500, -90)}
    territory, _ = imported(tmp_path, osm(ring | loop, [(*ring, 1), (*loop, 12)]))
    assert [each.is_ring for each in territory.blocks.by_id.values()].count(True) == 1
    assert list(territory.switches) == ["n12"]


def test_a_way_is_cut_where_an_extract_lacks_its_nodes(tmp_path):
    points = {1: (0, 0), 2: (100, 0), 4: (300, 0), 5: (400, 0)}
    territory, account = imported(tmp_path, osm(points, [(1, 2, 3, 4, 5)]))
    assert runs(territory) == {"n1 n2", "n4 n5"}
    assert "way 1 is cut" in account["warnings"]


def test_an_editors_new_track_is_kept_and_its_deleted_track_is_not(tmp_path):
    source = osm({-1: (0, 0), -2: (100, 0), -3: (200, 0)}, [(-1, -2), (-2, -3)])
    territory, account = imported(
        tmp_path, source.replace('way id="2"', 'way id="2" action="delete"')
    )
    assert (runs(territory), account["left_out"]) == ({"n-1 n-2"}, "ways marked as deleted: 1")


def test_other_kinds_of_railway_are_taken_only_when_asked_for(tmp_path):
    source = star(90, 270).replace('"rail"', '"tram"')
    with pytest.raises(BadFile, match="no track; left out ways tagged railway=tram: 2"):
        imported(tmp_path, source)
    assert runs(imported(tmp_path, source, railways=["tram"])[0]) == {"n1 n2"}
