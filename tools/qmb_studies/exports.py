"""A study as CSV files, and as JSON."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qmb_rail.spreadsheet import BOM, csv_lines
from qmb_rail.territory import Territory
from qmb_sim.scenario import Scenario
from qmb_studies import tables
from qmb_studies.logbook import Logbook
from qmb_studies.study import Plan, Result, Spread
from qmb_studies.tables import clock

Rows = Iterator[Iterable[object]]


def csv_files(plan: Plan, results: Sequence[Result]) -> dict[str, str]:
    files = {"timetable.csv": BOM + csv_lines(_timetable(results[0].scenario))}
    for name, headings, rows in (
        ("trips.csv", "train class entry exit departure free_s trip_s delay_s", _trips),
        ("delays.csv", "train cause delay_s", _delays),
        (
            "movements.csv",
            "time time_s train track offset_ft milepost gone_ft speed_mph slowed_by",
            _movements,
        ),
        ("events.csv", "time time_s source kind subject why", _events),
    ):
        files[name] = BOM + csv_lines([["case", "seed", *headings.split()]])
        for result in results:
            for seed, logbook in zip(plan.seeds, result.logbooks, strict=True):
                found = rows(logbook, result.scenario.territory)
                files[name] += csv_lines((result.name, seed, *row) for row in found)
    return files


def case_document(result: Result) -> dict[str, Any]:
    def rounded(spread: Spread) -> dict[str, float]:
        return {key: round(value, 1) for key, value in spread._asdict().items()}

    return {
        "name": result.name,
        "method": result.scenario.territory.layout.method,
        "arrived": sum(each.outcome.arrived for each in result.logbooks),
        "mean_trip_s": rounded(result.spread(tables.mean_trip_s)),
        "mean_delay_s": rounded(result.spread(tables.mean_delay_s)),
        "delay_by_cause_s": {key: rounded(each) for key, each in result.causes_s().items()},
        "delay_by_failure_s": {
            kind: {**rounded(each), "failures": result.failure_count(kind)}
            for kind, each in result.failure_costs_s().items()
        },
    }


def _timetable(scenario: Scenario) -> Rows:
    yield (
        "train_id",
        "type",
        "class",
        "departure",
        "entry",
        "exit",
        *("weight_tons", "length_ft", "hp_per_ton", "consist"),
    )
    for train in scenario.departures:
        consist = train.consist
        ends = clock(train.at_s), train.entry, train.exit
        size = consist.weight_tons, consist.length_ft, consist.hp_per_ton, consist.kind or ""
        yield train.id, consist.train_class, consist.train_class, *ends, *size


def _trips(logbook: Logbook, _: Territory) -> Rows:
    for trip in logbook.trips:
        train = trip.departure
        times = clock(train.due_s), trip.free_s, trip.trip_s, round(trip.delay_s)
        yield train.id, train.consist.train_class, train.entry, train.exit, *times


def _delays(logbook: Logbook, _: Territory) -> Rows:
    for trip in logbook.trips:
        for cause, delay_s in trip.causes_s.items():
            yield trip.departure.id, cause, round(delay_s, 1)


def _movements(logbook: Logbook, territory: Territory) -> Rows:
    for trip in logbook.trips:
        for at_s, head, *rest in trip.movements:
            milepost = territory.milepost(head)
            place = head.track, head.offset_ft, milepost and round(milepost, 3)
            yield clock(at_s), at_s, trip.departure.id, *place, *rest


def _events(logbook: Logbook, _: Territory) -> Rows:
    for at_s, *rest in logbook.events:
        yield clock(max(at_s, 0)), round(at_s, 1), *rest
