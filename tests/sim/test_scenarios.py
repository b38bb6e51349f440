from collections import defaultdict
from itertools import pairwise
from statistics import mean

import pytest

from qmb_cli.display.narrator import Narrator
from qmb_rail import extents
from qmb_rail.textfile import BadFile
from qmb_rail.values import Span
from qmb_sim.scenario import Departure, Scenario, load_scenario
from qmb_sim.scenarios import named_scenario
from qmb_sim.virtual import simulate
from support import SIDING, layouts, rule
from support.trial import consist


def miles(values):
    values = [each / 5280 for each in values]
    return min(values), max(values), mean(values)


def test_the_single_track_line_has_the_reports_figures():
    scenario = named_scenario("single-track")
    tracks = scenario.territory.layout.tracks
    mains = [each for each in tracks if each.name == "Main"]
    sidings = [each.length_ft for each in tracks if each.name != "Main"]
    assert (sum(each.length_ft for each in mains), len(sidings)) == (204 * 5280, 21)
    assert miles(sidings) == pytest.approx((1.1, 2.1, 1.74), abs=0.005)
    assert miles(each.length_ft for each in mains[2:-2:2]) == pytest.approx(
        (4.4, 11.5, 7.6), abs=0.05
    )
    single = {each.id for each in mains[::2]}
    circuits = [each for each in scenario.territory.circuits.values() if each.kind == "ngtc"]
    shortest, longest, _ = miles(
        extents.length_ft(c.spans) for c in circuits if c.spans[0].track in single
    )
    assert 1.85 <= shortest < longest <= 2.55
    heights = [point.elevation_ft for each in mains for point in each.profile]
    assert (min(heights), max(heights)) == (720, 1210)
    assert {(each.speed_for("passenger"), each.speed_for("freight")) for each in mains} == {
        (79, 60)
    }
    assert len(scenario.departures) == 17
    assert max(each.consist.length_ft for each in scenario.departures) > min(sidings)


def test_the_demo_has_a_meet_and_close_following_in_its_first_25_minutes():
    scenario = named_scenario("demo")
    narrator, told, periods = Narrator(scenario.territory), [], set()

    def watch(day):
        told.extend(narrator.of_world(day.world))
        trains = day.world.trains.values()
        periods.update(
            each.onboard.authority.rollup_period_s for each in trains if each.onboard.authority
        )

    simulate(scenario, 1, 25 * 60, watch)
    assert any(line.startswith("MEET") for line in told)
    assert periods == {120, 16}


def test_the_demo_brings_every_train_in():
    outcome = simulate(named_scenario("demo"), 2)
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (5, [], [])
    (broken_rail,) = outcome.hazards
    assert broken_rail["alarm_after_s"] == broken_rail["restriction_after_s"] < 60


def test_a_seed_decides_the_whole_run():
    traces = [simulate(named_scenario("demo"), seed, 600).trace_sha256 for seed in (1, 1, 2)]
    assert traces[0] == traces[1] != traces[2]


@rule("X10")
def test_the_dispatcher_clears_a_rush_of_trains_that_fit_few_sidings():
    ends = [("WEST", "EAST"), ("EAST", "WEST")]
    departures = [
        Departure(f"T{n}", 60 + n, *ends[n % 2], consist(length_ft=length_ft, vital_rear=n % 3 > 0))
        for n, length_ft in enumerate([9000, 9000, 3000, 6000, 6000, 1000, 9000, 3000])
    ]
    outcome = simulate(Scenario(layouts.line(4500, 7500, 4500), tuple(departures)), 1)
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (8, [], [])


def test_a_train_that_cannot_move_is_reported_as_stuck():
    profile = [{"offset_ft": 0, "elevation_ft": 0}, {"offset_ft": 9000, "elevation_ft": 300}]
    weak = Departure("A", 60, "WEST", "EAST", consist(hp_per_ton=0.3))
    outcome = simulate(Scenario(layouts.plain(9000, profile=profile), (weak,)), 1)
    assert (outcome.arrived, outcome.stuck) == (0, ["A"])


@pytest.mark.parametrize(
    ("name", "length_mi", "points", "apart_mi", "circuits_mi", "trains"),
    [
        ("double-track", 204, 24, (3.9, 15.8), (1.3, 2.14), 86),
        ("triple-track", 109, 16, (2.2, 10.6), (1.067, 1.5), 110),
    ],
)
def test_the_multiple_track_lines_have_the_reports_figures(
    name, length_mi, points, apart_mi, circuits_mi, trains
):
    scenario = named_scenario(name)
    territory = scenario.territory
    main = [each for each in territory.layout.tracks if each.name == "Main 2"]
    assert sum(each.length_ft for each in main) == length_mi * 5280
    plants = defaultdict(list)
    for track in territory.layout.tracks:
        if switch := territory.switches.get(track.from_node):
            plants[switch.control_point].append(track.milepost)
    gaps = [min(b) - max(a) for a, b in pairwise(sorted(plants.values(), key=min))]
    assert (len(plants), min(gaps), max(gaps)) == pytest.approx((points, *apart_mi), abs=0.11)
    between = [each for each in main[1:-1] if each.length_ft > 5280]
    along = (
        circuit
        for each in between
        for *_, circuit in territory.circuits_along((Span(each.id, 0, each.length_ft),))
    )
    shortest, longest, _ = miles(
        extents.length_ft(each.spans) for each in along if each.kind == "ngtc"
    )
    assert circuits_mi[0] <= round(shortest, 3) < longest <= circuits_mi[1]
    assert len(scenario.departures) == trains
    assert {(each.entry[-1] == each.exit[-1]) for each in scenario.departures} == {True}


@pytest.mark.parametrize("name", ["dark", "double-track", "triple-track"])
def test_each_scenarios_first_half_hour_is_safe_and_quiet(name):
    outcome = simulate(named_scenario(name), 1, 1800)
    assert (outcome.violations, outcome.alarms) == ([], [])
    assert outcome.rollups > 10


def scripted(tmp_path, *entries):
    path = tmp_path / "hazards.yaml"
    path.write_text("hazards:\n" + "".join(f"  - {{{each}}}\n" for each in entries))
    return load_scenario(layouts.siding(), SIDING.with_suffix(".csv")).with_hazards(path)


@rule("N4", "N6", "N7", "A11", "W2")
@pytest.mark.parametrize(
    "entry",
    [
        "kind: broken_rail, under: Grain-1",
        "kind: broken_rail, behind: Grain-1",
        "kind: rollout, place: {track: M2, offset_ft: 9000}",
        "kind: rusty_rail, circuit: C3",
        "kind: pull_apart, train: Grain-1, length_ft: 900",
        "kind: dead_wiu, wiu: W3",
    ],
)
def test_a_scripted_hazard_is_detected_and_put_right_and_every_train_still_arrives(tmp_path, entry):
    outcome = simulate(scripted(tmp_path, f'{entry}, at: "08:05", for_s: 900'), 1)
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (3, [], [])
    assert outcome.hazards[0]["alarm_after_s"] is not None


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('kind: dead_wiu, at: "08:00", wiu: W9', "line 2: hazards[0]: there is no WIU W9"),
        ('kind: rollout, at: "08:00", wiu: W1', "a rollout is placed by place or switch"),
        ("kind: dead_wiu, at: noon, wiu: W1", "hazards[0].at: is not a time"),
    ],
)
def test_a_bad_hazard_is_refused_with_its_place(tmp_path, entry, words):
    with pytest.raises(BadFile) as caught:
        scripted(tmp_path, entry)
    assert words in caught.value.faults[0]
