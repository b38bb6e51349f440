"""`qmb simulate`"""

import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from qmb_cli.errors import CannotRun
from qmb_cli.output import AsJson, console
from qmb_cli.runs import (
    Duration,
    Hazards,
    Seed,
    clock_face,
    conclude,
    find_scenario,
    report,
    tell_troubles,
)
from qmb_rail.territory_file import load_territory
from qmb_rail.values import Method

if TYPE_CHECKING:
    from qmb_sim.day import Day
    from qmb_sim.scenario import Scenario


def simulate(
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="A scenario that comes with the package.")
    ] = None,
    territory: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own track.")] = None,
    timetable: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own trains.")] = None,
    method: Annotated[Method | None, typer.Option(help="In place of the territory's.")] = None,
    hazards: Hazards = None,
    seed: Seed = 1,
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="Run N seeds from --seed on, on every core.")
    ] = 1,
    faults: Annotated[
        bool,
        typer.Option("--faults", help="Lose messages, crash services, jam switches, and more."),
    ] = False,
    for_s: Duration = None,
    as_json: AsJson = False,
) -> None:
    """Run simulated trains on a virtual clock. The office's rules run in the same process."""
    from qmb_sim.scenario import load_scenario

    if scenario and not (territory or timetable):
        chosen = find_scenario(scenario, method)
    elif territory and timetable and not scenario:
        chosen = load_scenario(load_territory(territory), timetable, method)
    else:
        raise CannotRun("Give either --scenario, or both --territory and --timetable.")
    if hazards:
        chosen = chosen.with_hazards(hazards)

    given = {
        "--scenario": scenario,
        "--territory": territory,
        "--timetable": timetable,
        "--method": method,
        "--hazards": hazards,
        "--for": for_s and f"{for_s}s",
    }
    words = [str(word) for option in given.items() if option[1] for word in option]
    command = shlex.join(["qmb", "simulate", *words, *["--faults"] * faults, "--seed"])
    if seeds == 1:
        _run_one(chosen, seed, for_s, faults, command, as_json)
    else:
        _run_many(chosen, range(seed, seed + seeds), for_s, faults, command, as_json)


def _run_one(
    scenario: "Scenario", seed: int, for_s: int | None, faults: bool, command: str, as_json: bool
) -> None:
    from qmb_sim import virtual

    with _progress() as bar:
        task = bar.add_task("", total=1)

        def watch(day: "Day") -> None:
            if day.elapsed_s % 60 == 0:
                time = clock_face(day.time_of_day_s(day.world.now_ms))[:5]
                arrived = f"{len(day.world.arrived)} of {len(scenario.departures)} trains in"
                bar.update(task, completed=day.progress, description=f"{time}  {arrived}")

        outcome = virtual.simulate(scenario, seed, for_s, watch, faults=faults)
    report(outcome, as_json, f"{command} {seed}")


def _run_many(
    scenario: "Scenario", seeds: range, for_s: int | None, faults: bool, command: str, as_json: bool
) -> None:
    from qmb_sim import campaign

    out, started, outcomes = console(stderr=as_json), time.monotonic(), {}
    running = zip(seeds, campaign.run_seeds(scenario, seeds, for_s, faults=faults), strict=True)
    with _progress() as bar:
        for seed, outcome in bar.track(running, len(seeds), description=f"{len(seeds):,} seeds"):
            outcomes[seed] = outcome
            if outcome.has_failed or outcome.alarms:
                out.print(f"Seed {seed}:", style="bold")
                tell_troubles(out, outcome, f"{command} {seed}")
    failed = [seed for seed, outcome in outcomes.items() if outcome.has_failed]
    out.print(f"{len(seeds) - len(failed):,} of {len(seeds):,} seeds passed.")
    total = campaign.combined(list(outcomes.values()), time.monotonic() - started)
    conclude(total, as_json, seeds=len(seeds), failed_seeds=failed)


def _progress() -> Progress:
    columns = (TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    errors = console(stderr=True)
    return Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)
