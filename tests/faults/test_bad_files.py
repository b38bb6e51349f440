"""Whatever is done to a file, its reader gives a result or words, and never a traceback."""

import pytest
from hypothesis import given, settings

from qmb_import.layouts.conversion import Options, convert
from qmb_import.layouts.writing import territory_text
from qmb_rail.territory_file import load_territory
from qmb_rail.textfile import BadFile
from qmb_sim.scenario import load_scenario
from support import ROOT, SIDING, layouts
from support.edits import edited, edits
from support.imports import INFRA, NETWORK, VALLEY

JUNCTION = ROOT / "tools/qmb_sim/scenarios/junction-territory.yaml"
HAZARDS = b"""hazards:
  - {kind: broken_rail, at: "08:05", under: Grain-1, for_s: 900, resistance_ohm: 2}
  - {kind: rollout, at: "08:06", place: {track: M2, offset_ft: 9000}}
  - {kind: pull_apart, at: "08:07", train: Grain-1, length_ft: 900}
"""
FAILURES = b"""failures:
  - {kind: sync_error, at: "08:05", train: Grain-1, for_s: 900}
  - {kind: track_outage, at: "08:06", place: {track: M2, offset_ft: 9000}, slow_for_s: 60}
"""


def read_timetable(path):
    return load_scenario(layouts.siding(), path)


def read_hazards(path):
    return read_timetable(SIDING.with_suffix(".csv")).with_hazards(path)


def read_failures(path):
    return read_timetable(SIDING.with_suffix(".csv")).with_failures(path)


def read_layout(path):
    return territory_text(convert(path, Options()))


@pytest.mark.parametrize(
    ("read", "sample"),
    [
        (load_territory, SIDING.read_bytes()),
        (load_territory, JUNCTION.read_bytes()),
        (read_timetable, SIDING.with_suffix(".csv").read_bytes()),
        (read_hazards, HAZARDS),
        (read_failures, FAILURES),
        *((read_layout, each.read_bytes()) for each in (VALLEY, NETWORK, INFRA)),
    ],
    ids=["siding", "junction", "timetable", "hazards", "failures", "osm", "altrios", "railjson"],
)
@settings(max_examples=150)
@given(edits=edits)
def test_no_edit_makes_a_reader_crash(tmp_path, read, sample, edits):
    (tmp_path / "file").write_bytes(edited(sample, edits))
    try:
        assert read(tmp_path / "file")
    except BadFile as error:
        assert error.faults  # noqa: PT017


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a: " + "[" * 100, "nested more than 16 deep"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "aliases expand too far",
        ),
        (" " * (64 * 2**20 + 1), "is larger than 64 MB"),
        (
            "format: qmb-territory/1\nid: x\n"
            "tracks: [{id: M, from: A, to: B, length_ft: 1000000000, speed_mph: 1}]",
            "over 50,000 generated circuits",
        ),
    ],
    ids=["deep", "aliases", "large", "long"],
)
def test_a_file_past_a_limit_is_refused(tmp_path, text, words):
    (tmp_path / "file").write_text(text)
    with pytest.raises(BadFile, match=words):
        load_territory(tmp_path / "file")
