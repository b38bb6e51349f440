"""A study's figures as tables of text, for the terminal and the report alike."""

from collections.abc import Callable, Sequence
from statistics import mean
from typing import NamedTuple

from qmb_studies.logbook import Logbook, Trip
from qmb_studies.study import Result, Spread

NOTHING = Spread(0, 0, 0)
CAUSES = {
    "no_route": "Waiting for a route, as at a meet",
    "train_ahead": "Held by another train's PTCEA or locks",
    "circuit": "Restricted speed in a circuit that is occupied or unknown",
    "switch": "Waiting for a switch",
    "longer_route": "A slower route than the best",
    "late_departure": "Late departure",
    "fallback": "Fallback speed",
    "speed_bulletin": "Speed restriction",
    "bulletin": "Track out of service",
    "office": "Office down",
}


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]


def words(cause: str) -> str:
    return CAUSES.get(cause, cause.replace("_", " ").capitalize())


def clock(at_s: float) -> str:
    """Hours run on past 24, so that the times of a long day still sort."""
    return f"{int(at_s) // 3600:02}:{int(at_s) // 60 % 60:02}:{int(at_s) % 60:02}"


def mean_trip_s(logbook: Logbook) -> float:
    return mean([trip.trip_s for trip in logbook.trips if trip.trip_s is not None] or [0])


def mean_delay_s(logbook: Logbook) -> float:
    return logbook.delay_s / max(len(logbook.trips), 1)


def summary(results: Sequence[Result]) -> Table:
    def total(result: Result, count: Callable[[Logbook], int]) -> str:
        return f"{sum(map(count, result.logbooks)):,}"

    measures: dict[str, Callable[[Result], str]] = {
        "Trains arrived": lambda r: (
            f"{total(r, lambda e: e.outcome.arrived)} of {total(r, lambda e: e.outcome.trains)}"
        ),
        "Safety violations": lambda r: total(r, lambda each: len(each.outcome.violations)),
        "False alarms": lambda r: total(r, lambda each: len(each.outcome.alarms)),
        "Mean trip, minutes": lambda r: _minutes(r.spread(mean_trip_s)),
        "Mean delay, minutes": lambda r: _minutes(r.spread(mean_delay_s)),
    }
    rows = [[name, *map(measure, results)] for name, measure in measures.items()]
    return Table("Results", ["", *_names(results)], rows)


def causes(results: Sequence[Result]) -> Table:
    by_case = [result.causes_s() for result in results]
    rows = [
        [words(cause), *(_minutes(each.get(cause, NOTHING)) for each in by_case)]
        for cause in dict.fromkeys(cause for each in by_case for cause in each)
        if any(abs(each.get(cause, NOTHING).mean) >= 3 for each in by_case)
    ]
    return Table("Delay by cause, in train-minutes a day", ["Cause", *_names(results)], rows)


def failure_costs(results: Sequence[Result]) -> Table:
    by_case = [result.failure_costs_s() for result in results]
    rows = [
        [
            "All together" if kind == "all" else kind,
            *(
                f"{_minutes(costs.get(kind, NOTHING))}, from {result.failure_count(kind)}"
                for result, costs in zip(results, by_case, strict=True)
            ),
        ]
        for kind in sorted(
            {kind for each in by_case for kind in each}, key=lambda e: (e == "all", e)
        )
    ]
    title = "Delay added by failures, in train-minutes a day, and from how many in all"
    return Table(title, ["Failure", *_names(results)], rows)


def messages(results: Sequence[Result]) -> Table:
    def cell(result: Result, type: str) -> str:
        return f"{result.spread(lambda each: each.messages.get(type, 0)).mean:,.0f}"

    types = dict.fromkeys(
        t for result in results for each in result.logbooks for t in each.messages
    )
    rows = [[type, *(cell(result, type) for result in results)] for type in types]
    return Table("Radio messages sent a day", ["Type", *_names(results)], rows)


def trains(result: Result) -> Table:
    by_train: dict[str, list[Trip]] = {}
    for trip in (trip for logbook in result.logbooks for trip in logbook.trips):
        by_train.setdefault(trip.departure.id, []).append(trip)
    headings = ["Train", "Class", "From", "To", "Due out", "Alone", "Trip", "Delay", "Causes"]
    rows = [_train_row(trips) for trips in by_train.values()]
    return Table(f"Trains under {result.name}, in minutes", headings, rows)


def _train_row(trips: list[Trip]) -> list[str]:
    train, took_s = trips[0].departure, [each.trip_s for each in trips if each.trip_s is not None]
    lost_s = {
        cause: mean(trip.causes_s.get(cause, 0) for trip in trips)
        for cause in dict.fromkeys(cause for trip in trips for cause in trip.causes_s)
    }
    ranked = sorted(lost_s.items(), key=lambda each: -each[1])
    return [
        *(train.id, train.consist.train_class, train.entry, train.exit, clock(train.due_s)[:-3]),
        f"{trips[0].free_s / 60:.1f}",
        _minutes(Spread.of(took_s)) if len(took_s) == len(trips) else "did not arrive",
        _minutes(Spread.of(trip.delay_s for trip in trips)),
        "; ".join(f"{words(cause)}: {each_s / 60:.1f}" for cause, each_s in ranked if each_s >= 3),
    ]


def _names(results: Sequence[Result]) -> list[str]:
    return [result.name for result in results]


def _minutes(seconds: Spread) -> str:
    middle, least, most = (f"{each / 60:z,.1f}" for each in seconds)
    return middle if least == most else f"{middle} ({least} to {most})"
