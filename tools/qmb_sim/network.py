"""Neighbouring territories, and one timetable for them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qmb_import.timetable import Scheduled, load_timetable
from qmb_rail.paths import find_path
from qmb_rail.territory import Territory
from qmb_rail.textfile import BadFile
from qmb_rail.values import Method, Outside
from qmb_sim.scenario import LEAD_S, Scenario, departure_of

Crossing = tuple[Territory, str, str]
"""A territory, and the boundaries at which a train enters and leaves it."""


@dataclass(frozen=True)
class Network:
    scenarios: tuple[Scenario, ...]
    # For each train that crosses a boundary, the territories that it runs through.
    itineraries: dict[str, tuple[str, ...]]


def load_network(
    territories: Sequence[Territory], timetable: Path, method: Method | None
) -> Network:
    """Every train is known to each territory on its way from the time that it departs."""
    if method:
        territories = [
            Territory(e.layout.model_copy(update={"method": method})) for e in territories
        ]
    trains, faults = sorted(load_timetable(timetable), key=lambda each: each.departure_s), []
    start_s, itineraries = trains[0].departure_s - LEAD_S, {}
    scenarios = {each.id: Scenario(each, (), starts_s=start_s) for each in territories}
    for train in trains:
        ways = [*_itineraries(territories, train)]
        if len(ways) != 1:
            count = "more than one way" if ways else "no way"
            faults.append(
                f"row {train.row}: there is {count} from {train.entry} to {train.exit or 'an exit'}"
            )
            continue
        consist = departure_of(
            ways[0][0][0], replace(train, entry=ways[0][0][1], exit=ways[0][0][2])
        ).consist
        for territory, entry, exit in ways[0]:
            leg = departure_of(territory, replace(train, entry=entry, exit=exit))
            so_far = scenarios[territory.id]
            departures = (*so_far.departures, replace(leg, consist=consist))
            scenarios[territory.id] = replace(so_far, departures=departures)
        if ways[0][1:]:
            itineraries[train.id] = tuple(territory.id for territory, *_ in ways[0])
    if faults:
        raise BadFile(timetable, faults)
    return Network(tuple(scenarios.values()), itineraries)


def _itineraries(territories: Sequence[Territory], train: Scheduled) -> Iterator[list[Crossing]]:
    """Between outer boundaries with those names, and through no territory twice."""
    by_id = {each.id: each for each in territories}

    def onward(
        territory: Territory, entry: str, behind: list[Crossing]
    ) -> Iterator[list[Crossing]]:
        graph = territory.graph
        for exit in territory.layout.boundaries:
            if exit != entry and find_path(graph, graph.entrance(entry), Outside(exit)):
                so_far, next = [*behind, (territory, entry, exit)], territory.neighbours.get(exit)
                if not next and (train.exit or exit).lower() == exit.lower():
                    yield so_far
                elif next and all(each.id != next.territory for each, *_ in so_far):
                    yield from onward(by_id[next.territory], next.their_boundary, so_far)

    for territory in territories:
        for entry in territory.layout.boundaries:
            if entry.lower() == train.entry.lower() and entry not in territory.neighbours:
                yield from onward(territory, entry, [])


def mismatch(territories: Sequence[Territory]) -> str | None:
    """Why the files do not make one railroad."""
    by_id = {each.id: each for each in territories}
    for territory in territories:
        if by_id[territory.id] is not territory:
            return f"Territory {territory.id} is given twice."
        for ours in territory.neighbours.values():
            other = by_id.get(ours.territory)
            theirs = other.neighbours.get(ours.their_boundary) if other else None
            if not theirs or (theirs.territory, theirs.their_boundary) != (
                territory.id,
                ours.boundary,
            ):
                return f"No territory that was given joins {territory.id} at {ours.boundary}."
            if theirs.decides == ours.decides:
                return f"Exactly one of {territory.id} and {ours.territory} must decide."
    return None
