"""`qmb simulate`"""

import re
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from qmb_cli.errors import CannotRun
from qmb_cli.output import AsJson, console
from qmb_cli.runs import (
    Between,
    Duration,
    Hazards,
    Over,
    Seed,
    Timetable,
    TrafficSeed,
    Trains,
    clock_face,
    conclude,
    progress_bar,
    report,
    seconds_in,
    tell_troubles,
)
from qmb_rail.values import Method
from qmb_studies.recircuit import Circuits

if TYPE_CHECKING:
    from qmb_sim.day import Day
    from qmb_sim.network import Network
    from qmb_sim.scenario import Scenario


def _choice(allowed: tuple[str, ...]) -> Callable[[str], str]:
    def choose(text: str) -> str:
        if text not in allowed:
            raise typer.BadParameter(f"{text!r} is not one of {', '.join(allowed)}")
        return text

    return choose


def _several(choices: object, words: str) -> Any:
    allowed = get_args(choices)
    return typer.Option(parser=_choice(allowed), metavar="|".join(allowed), help=words)


def simulate(
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="A scenario that comes with the package.")
    ] = None,
    territory: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="Your own track. Repeat it for neighbouring territories."
        ),
    ] = None,
    timetable: Timetable = None,
    trains: Trains = None,
    between: Between = None,
    over: Over = None,
    traffic_seed: TrafficSeed = 1,
    method: Annotated[
        list[str] | None, _several(Method, "In place of the territory's. Repeat it to compare.")
    ] = None,
    circuits: Annotated[
        list[str] | None, _several(Circuits, "Change the track circuits. Repeat it to compare.")
    ] = None,
    hazards: Hazards = None,
    failures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Failures and outages, to find their cost.")
    ] = None,
    random_failures: Annotated[
        float,
        typer.Option(
            min=0, max=1000, metavar="X", help="Draw failures at X times the FRA's rates."
        ),
    ] = 0,
    vary: Annotated[
        int | None,
        typer.Option(parser=seconds_in, metavar="15m", help="Each seed moves departures by this."),
    ] = None,
    seed: Seed = 1,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Run N seeds from --seed on, on every core.")
    ] = 1,
    faults: Annotated[
        bool,
        typer.Option("--faults", help="Lose messages, crash services, jam switches, and more."),
    ] = False,
    for_s: Duration = None,
    report_to: Annotated[
        Path | None, typer.Option("--report", metavar="FILE", help="Write a report in HTML.")
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write trips, movements and events there.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run simulated trains on a virtual clock. The office's rules run in the same process."""
    from qmb_cli.cases import Sources, cases_of, network_of, traffic_of

    made_up = traffic_of(trains, traffic_seed, over, between)
    chosen, command = range(seed, seed + seeds), shlex.join(["qmb", *sys.argv[1:]])
    is_study = bool(failures or random_failures > 0 or vary or report_to or csv)
    files, methods = territory or [], method or []
    only: Scenario | Network
    if files[1:]:
        if is_study or not timetable or scenario or made_up or hazards or circuits or methods[1:]:
            raise CannotRun("Several territories take a --timetable, and no hazards or study.")
        only = network_of(files, timetable, methods)
    else:
        sources = Sources(scenario, next(iter(files), None), timetable, made_up, hazards, failures)
        cases = cases_of(sources, methods, circuits or [])
        if is_study or len(cases) > 1:
            from qmb_cli.studies import study
            from qmb_studies.study import Plan

            if faults:
                raise CannotRun("--faults tests safety, and cannot be part of a study.")
            sources.refuse_to_overwrite([report_to, csv and csv / "timetable.csv"])
            plan = Plan(cases, chosen, for_s, vary or 0, random_failures)
            study(plan, report_to, csv, command, as_json)
        (only,) = cases.values()
    replay = re.sub(r" --(seeds?[ =]-?\d+|json)\b", "", command) + " --seed"
    if seeds == 1:
        _run_one(only, seed, for_s, faults, replay, as_json)
    else:
        _run_many(only, chosen, for_s, faults, replay, as_json)


def _run_one(
    scenario: "Scenario | Network",
    seed: int,
    for_s: int | None,
    faults: bool,
    command: str,
    as_json: bool,
) -> None:
    from qmb_sim import virtual

    with progress_bar() as bar:
        task = bar.add_task("", total=1)

        def watch(day: "Day") -> None:
            if day.elapsed_s % 60 == 0:
                time = clock_face(day.time_of_day_s(day.world.now_ms))[:5]
                arrived = f"{len(day.world.arrived)} of {len(day.scenario.departures)} trains in"
                bar.update(task, completed=day.progress, description=f"{time}  {arrived}")

        outcome = virtual.simulate(scenario, seed, for_s, watch, faults=faults)
    report(outcome, as_json, f"{command} {seed}")


def _run_many(
    scenario: "Scenario | Network",
    seeds: range,
    for_s: int | None,
    faults: bool,
    command: str,
    as_json: bool,
) -> None:
    from qmb_sim import campaign
    from qmb_sim.day import combined

    out, started, outcomes = console(stderr=as_json), time.monotonic(), {}
    running = zip(seeds, campaign.run_seeds(scenario, seeds, for_s, faults=faults), strict=True)
    with progress_bar() as bar:
        for seed, outcome in bar.track(running, len(seeds), description=f"{len(seeds):,} seeds"):
            outcomes[seed] = outcome
            if outcome.has_failed or outcome.alarms:
                out.print(f"Seed {seed}:", style="bold")
                tell_troubles(out, outcome, f"{command} {seed}")
    failed = [seed for seed, outcome in outcomes.items() if outcome.has_failed]
    out.print(f"{len(seeds) - len(failed):,} of {len(seeds):,} seeds passed.")
    total = combined(list(outcomes.values()), time.monotonic() - started)
    conclude(total, as_json, seeds=len(seeds), failed_seeds=failed)
