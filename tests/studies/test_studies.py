from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from qmb_rail.territory import Territory
from qmb_rail.textfile import BadFile
from qmb_sim import failures, traffic
from qmb_sim.failures import Failure, Trip
from qmb_sim.scenario import load_scenario
from qmb_sim.virtual import simulate
from qmb_studies import exports
from qmb_studies.logbook import Recorder
from qmb_studies.recircuit import with_circuits
from qmb_studies.report import report_html
from qmb_studies.study import Plan, run_study
from support import SIDING, layouts

MEET = load_scenario(layouts.siding(), SIDING.with_suffix(".csv"))
ALONE = replace(MEET, departures=MEET.departures[2:])  # Amtrak-3, at 08:06.
TRAIN = {"train": "Amtrak-3", "at": "08:08"}


@cache
def calm():
    return Recorder(ALONE, 1, None).run()


def test_a_train_alone_loses_only_the_time_that_its_first_authority_takes():
    (trip,) = calm().trips
    assert 12 * 3600 / 60 > trip.free_s > 10 * 3600 / 60  # Ten miles, from rest, at 60 mph.
    assert 0 < trip.delay_s < 45


def test_the_causes_add_up_to_the_delay_and_watching_changes_nothing():
    logbook = Recorder(MEET, 1, None).run()
    assert logbook.outcome.trace_sha256 == simulate(MEET, 1).trace_sha256
    for trip in logbook.trips:
        assert trip.delay_s == pytest.approx(trip.trip_s - trip.free_s)
    causes = {trip.departure.id: trip.causes_s for trip in logbook.trips}
    assert max(each.get("longer_route", 0) for each in causes.values()) > 60  # One took the siding.
    assert causes["Stack-2"]["no_route"] > 60  # It waited for those coming the other way.
    assert causes["Amtrak-3"]["circuit"] > 60  # It caught up with a train that has no vital rear.
    assert logbook.messages["rollup"] == logbook.outcome.rollups


@pytest.mark.parametrize(
    ("keys", "cause", "least_s", "most_s"),
    [
        ({"kind": "onboard_software", **TRAIN}, "onboard_software", 1100, 1300),
        ({"kind": "onboard_hardware", **TRAIN}, "fallback", 500, 700),
        ({"kind": "speed_enforcement", **TRAIN}, "speed_enforcement", 300, 420),
        ({"kind": "sync_error", **TRAIN}, "fallback", 200, 300),
        ({"kind": "radio_link", **TRAIN, "for_s": 900}, "radio_link", 500, 1000),
        ({"kind": "office", "at": "08:08"}, "office", 400, 900),
        ({"kind": "wayside", "at": "08:05", "wiu": "W1", "for_s": 1200}, "circuit", 400, 600),
        ({"kind": "initialization_delay", "train": "Amtrak-3"}, "late_departure", 1150, 1230),
        (
            {"kind": "track_outage", "at": "08:00", "place": {"track": "M3", "offset_ft": 9000}}
            | {"slow_for_s": 60, "for_s": 2400},
            "no_route",
            1500,
            2400,
        ),
    ],
    ids=lambda each: each["kind"] if isinstance(each, dict) else "",
)
def test_a_failure_delays_its_train_safely_and_is_named_as_a_cause(keys, cause, least_s, most_s):
    logbook = Recorder(ALONE.suffering([Failure.model_validate(keys)]), 1, None).run()
    outcome, (trip,) = logbook.outcome, logbook.trips
    assert (outcome.arrived, outcome.violations, outcome.alarms) == (1, [], [])
    assert least_s < trip.delay_s - calm().delay_s < most_s
    assert trip.causes_s[cause] > 100, trip.causes_s


def test_a_study_costs_each_kind_of_failure_by_running_with_and_without_it():
    late = Failure(kind="initialization_delay", train="Amtrak-3", for_s=600)
    stop = Failure.model_validate({"kind": "other_enforcement", "train": "Amtrak-3", "at": "08:07"})
    plan = Plan({"a": replace(ALONE, failures=(late, stop))}, [1])
    (result,) = run_study(plan)
    costs = {kind: each.mean for kind, each in result.failure_costs_s().items()}
    assert costs == pytest.approx(
        {"initialization_delay": 600, "other_enforcement": 360, "all": 960}, abs=60
    )
    assert "failure" in exports.csv_files(plan, [result])["events.csv"]


def test_a_report_shows_users_text_as_text():
    named = ALONE.territory.layout.model_copy(update={"name": "<script>x</script>"})
    plan = Plan({"<b>": replace(ALONE, territory=Territory(named))}, [1], for_s=200)
    page = report_html(plan, run_study(plan), "qmb <i>")
    assert not any(tag in page for tag in ("<script>", "<b>", "<i>"))
    assert "did not arrive" in page


def test_failures_are_drawn_at_the_reports_rates():
    trips = [Trip(f"T{n}", 0, 201 * 3600) for n in range(400)]
    drawn = Counter(
        each.kind for each in failures.draw(trips, [f"W{n}" for n in range(9000)], 1, 1)
    )
    assert drawn["onboard_software"] == pytest.approx(400, rel=0.15)
    assert drawn["other_enforcement"] == pytest.approx(400 * 201 / 596, rel=0.25)
    assert drawn["wayside"] == pytest.approx(9000 * 201 / 14_490, rel=0.25)


def test_a_failure_file_is_refused_with_every_fault(tmp_path):
    file = tmp_path / "failures.yaml"
    file.write_text(
        "failures:\n- {kind: wayside, at: '8:00', wiu: W9}\n"
        "- {kind: sync_error, at: '8:00', train: X}"
    )
    with pytest.raises(BadFile, match=r"(?s)line 2.*no WIU W9.*line 3.*no train X"):
        MEET.with_failures(file)


def test_circuits_are_halved_or_made_virtual_and_still_cover_the_same_track():
    def summary(territory):
        circuits = territory.circuits.values()
        covered_ft = sum(span.length_ft for each in circuits for span in each.spans)
        return dict(Counter(each.kind for each in circuits)), covered_ft

    kinds, covered_ft = summary(MEET.territory)
    halved, virtual = (with_circuits(MEET.territory, each) for each in ("halved", "virtual"))
    assert summary(halved) == ({"ngtc": 2 * kinds["ngtc"], "conventional": 3}, covered_ft)
    assert summary(virtual) == ({"vbtc": kinds["ngtc"], "conventional": 3}, covered_ft)


def test_made_up_trains_run_only_where_they_can():
    trains = traffic.made_up(layouts.crossover(), 60, 1, 86_400)
    assert {frozenset((each.entry, each.exit)) for each in trains} == {
        frozenset(pair.split()) for pair in ("WA EA", "WA EB", "WB EB")
    }
    assert [each.departure_s // 1440 for each in trains] == list(range(60))
    with pytest.raises(ValueError, match="no train can run"):
        traffic.made_up(layouts.crossover(), 1, 1, 60, ["WB", "EA"])
