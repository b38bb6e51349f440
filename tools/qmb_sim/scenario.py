"""A territory, and the trains that are to run over it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qmb_import.timetable import Scheduled, load_timetable
from qmb_rail import extents
from qmb_rail.paths import find_path
from qmb_rail.territory import Territory
from qmb_rail.textfile import BadFile
from qmb_rail.values import Extent, Method, Outside
from qmb_sim.failures import Failure, Trip, load_failures
from qmb_sim.script import Scripted, load_script
from qmb_sim.train.consist import Consist
from qmb_sim.train.free_run import FreeRun

LEAD_S = 20  # A run starts this long before its first train, for the wayside to be heard.


@dataclass(frozen=True)
class Departure:
    id: str
    at_s: int  # Since midnight.
    entry: str
    exit: str
    consist: Consist
    late_s: int = 0  # How long a failure at its terminal has put it back.

    @property
    def due_s(self) -> int:
        return self.at_s - self.late_s


@dataclass(frozen=True)
class Scenario:
    territory: Territory
    departures: tuple[Departure, ...]
    hazards: tuple[Scripted, ...] = ()
    failures: tuple[Failure, ...] = ()
    starts_s: int | None = None  # If not just before its first train.

    def with_hazards(self, path: Path) -> "Scenario":
        lengths_ft = {each.id: each.consist.length_ft for each in self.departures}
        return replace(self, hazards=load_script(path, self.territory, lengths_ft))

    def with_failures(self, path: Path) -> "Scenario":
        trains = {each.id for each in self.departures}
        return replace(self, failures=load_failures(path, self.territory, trains))

    def suffering(self, failures: Sequence[Failure]) -> "Scenario":
        """With these failures and no others. Those at a terminal make their trains late."""
        departures = []
        for train in self.departures:
            late_s = sum(e.lasts_s for e in failures if e.train == train.id and e.at_s is None)
            departures.append(replace(train, at_s=train.due_s + late_s, late_s=late_s))
        return replace(self, departures=_in_order(departures), failures=tuple(failures))

    def best_path(self, train: Departure) -> Extent:
        graph, train_class = self.territory.graph, train.consist.train_class
        start = graph.entrance(train.entry)
        return find_path(graph, start, Outside(train.exit), train_class=train_class) or ()

    def trips(self) -> list[Trip]:
        return [
            Trip(e.id, e.at_s, FreeRun(self.territory, e.consist, self.best_path(e)).trip_s)
            for e in self.departures
        ]

    @property
    def start_s(self) -> int:
        if self.starts_s is not None:
            return self.starts_s
        return min(each.due_s for each in self.departures) - LEAD_S


def load_scenario(territory: Territory, timetable: Path, method: Method | None = None) -> Scenario:
    try:
        return scenario_of(territory, load_timetable(timetable), method)
    except ExceptionGroup as faults:
        raise BadFile(timetable, [str(each) for each in faults.exceptions]) from None


def scenario_of(
    territory: Territory, trains: Iterable[Scheduled], method: Method | None
) -> Scenario:
    """On its own, a territory has nothing beyond its boundaries."""
    if method or territory.neighbours:
        changes = {"method": method or territory.layout.method, "neighbours": ()}
        territory = Territory(territory.layout.model_copy(update=changes))
    departures, faults = [], []
    for train in trains:
        try:
            departures.append(departure_of(territory, train))
        except ValueError as error:
            faults.append(ValueError(f"row {train.row}, {error}"))
    if faults:
        raise ExceptionGroup("some trains cannot run here", faults)
    return Scenario(territory, _in_order(departures))


def _in_order(departures: Iterable[Departure]) -> tuple[Departure, ...]:
    return tuple(sorted(departures, key=lambda each: each.at_s))


def departure_of(territory: Territory, train: Scheduled) -> Departure:
    graph = territory.graph
    entries = _boundaries(territory, "entry", train.entry)
    # With several tracks at each end, listed from north to south, trains keep to the right.
    entry = entries[-1] if train.entry.lower() == "west" else entries[0]
    exits = [each for each in territory.layout.boundaries if each != entry] or [entry]
    if train.exit:
        exits = _boundaries(territory, "exit", train.exit)
    paths = {exit: find_path(graph, graph.entrance(entry), Outside(exit)) for exit in exits}
    lengths = {exit: extents.length_ft(path) for exit, path in paths.items() if path}
    if not lengths:
        raise ValueError(f"column exit: no path leads from {entry} to {' or '.join(exits)}")
    far_end = (exit for exit in lengths if lengths[exit] >= 0.99 * max(lengths.values()))
    exit = min(far_end, key=lambda each: graph.running_time(paths[each] or (), train.train_class))
    vital_rear = (
        territory.layout.method != "basic_qmb" if train.vital_rear is None else train.vital_rear
    )
    consist = Consist(
        train.train_class,
        train.length_ft,
        train.weight_tons,
        train.hp_per_ton,
        vital_rear,
        train.consist,
    )
    return Departure(train.id, train.departure_s, entry, exit, consist)


def _boundaries(territory: Territory, column: str, name: str) -> list[str]:
    boundaries, side = territory.layout.boundaries, name.lower()
    if name in boundaries:
        return [name]
    if len(alike := [each for each in boundaries if each.lower() == side]) == 1:
        return alike
    if side in ("west", "east"):
        if named := [each for each in boundaries if each.lower().startswith(side)]:
            return named
        if len(boundaries) == 2:
            other = "east" if side == "west" else "west"
            unnamed = [each for each in boundaries if not each.lower().startswith(other)]
            return unnamed if len(unnamed) == 1 else [boundaries[side == "east"]]
    known = (", ".join(boundaries[:20]) or "none") + (" and more" if boundaries[20:] else "")
    raise ValueError(f"column {column}: {name} is not a boundary; {territory.id} has {known}")
