from statistics import mean

import pytest

from qmb_cli.display.narrator import Narrator
from qmb_rail import extents
from qmb_sim.scenario import Departure, Scenario
from qmb_sim.scenarios import named_scenario
from qmb_sim.virtual import simulate
from support import layouts, rule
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


def test_a_seed_decides_the_whole_run():
    traces = [
        simulate(named_scenario("demo"), seed, 600).extra["trace_sha256"] for seed in (1, 1, 2)
    ]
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
