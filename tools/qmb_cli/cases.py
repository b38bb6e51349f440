"""The scenarios that the options of `qmb simulate` and `qmb demo` ask for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, cast

from qmb_cli.errors import CannotRun
from qmb_cli.runs import find_scenario
from qmb_rail.territory_file import load_territory
from qmb_rail.values import Method
from qmb_sim import traffic
from qmb_sim.network import Network, load_network, mismatch
from qmb_sim.scenario import Scenario, load_scenario, scenario_of
from qmb_studies.recircuit import Circuits, with_circuits

DAY_S = 86_400


class Traffic(NamedTuple):
    trains: int
    seed: int
    over_s: int
    between: list[str]


def traffic_of(
    trains: int | None, seed: int, over_s: int | None, between: list[str] | None
) -> Traffic | None:
    if (between or over_s) and not trains:
        raise CannotRun("--between and --over go with --trains.")
    if over_s and over_s > DAY_S:
        raise CannotRun("--over can be 24h at most, since a timetable is for one day.")
    return Traffic(trains, seed, over_s or DAY_S, between or []) if trains else None


@dataclass(frozen=True)
class Sources:
    name: str | None
    territory: Path | None
    timetable: Path | None
    made_up: Traffic | None
    hazards: Path | None
    failures: Path | None

    def scenario(self, method: Method | None) -> Scenario:
        if self.name and not (self.territory or self.timetable or self.made_up):
            return find_scenario(self.name, method)
        if self.name or not self.territory or bool(self.timetable) == bool(self.made_up):
            raise CannotRun("Give either --scenario, or --territory with --timetable or --trains.")
        territory = load_territory(self.territory)
        if self.timetable:
            return load_scenario(territory, self.timetable, method)
        assert self.made_up
        try:
            return scenario_of(territory, traffic.made_up(territory, *self.made_up), method)
        except ValueError as error:
            raise CannotRun(f"No trains can be made up: {error}.") from None

    def refuse_to_overwrite(self, outputs: Iterable[Path | None]) -> None:
        inputs = [
            each for each in (self.territory, self.timetable, self.hazards, self.failures) if each
        ]
        for output in outputs:
            if output and output.exists() and any(map(output.samefile, inputs)):
                raise CannotRun(f"{output} is a file to be read, and would be written over.")


def network_of(files: Sequence[Path], timetable: Path, methods: Sequence[str]) -> Network:
    territories = [load_territory(each) for each in files]
    if fault := mismatch(territories):
        raise CannotRun(fault)
    return load_network(territories, timetable, cast(Method, methods[0]) if methods else None)


def cases_of(
    sources: Sources, methods: Sequence[str], circuits: Sequence[str]
) -> dict[str, Scenario]:
    """Every method with every choice of circuits, by name."""
    cases = {}
    for method in cast(Sequence[Method | None], methods or [None]):
        plain = sources.scenario(method)
        for choice in cast(Sequence[Circuits], circuits or ["unchanged"]):
            try:
                case = replace(plain, territory=with_circuits(plain.territory, choice))
            except ValueError as error:
                raise CannotRun(f"--circuits: {error}.") from None
            case = case.with_hazards(sources.hazards) if sources.hazards else case
            case = case.with_failures(sources.failures) if sources.failures else case
            suffix = "" if choice == "unchanged" else f", {choice} circuits"
            cases[case.territory.layout.method + suffix] = case
    return cases
