"""`qmb simulate`"""

from pathlib import Path
from typing import Annotated

import typer
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from qmb_cli.errors import CannotRun
from qmb_cli.output import AsJson, console
from qmb_cli.runs import Duration, Hazards, Seed, clock_face, find_scenario, report
from qmb_rail.territory_file import load_territory
from qmb_rail.values import Method


def simulate(
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="A scenario that comes with the package.")
    ] = None,
    territory: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own track.")] = None,
    timetable: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own trains.")] = None,
    method: Annotated[Method | None, typer.Option(help="In place of the territory's.")] = None,
    hazards: Hazards = None,
    seed: Seed = 1,
    for_s: Duration = None,
    as_json: AsJson = False,
) -> None:
    """Run simulated trains on a virtual clock. The office's rules run in the same process."""
    from qmb_sim import virtual
    from qmb_sim.day import Day
    from qmb_sim.scenario import load_scenario

    if scenario and not (territory or timetable):
        chosen = find_scenario(scenario, method)
    elif territory and timetable and not scenario:
        chosen = load_scenario(load_territory(territory), timetable, method)
    else:
        raise CannotRun("Give either --scenario, or both --territory and --timetable.")
    if hazards:
        chosen = chosen.with_hazards(hazards)

    columns = (TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    errors = console(stderr=True)
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("", total=1)

        def watch(day: Day) -> None:
            if day.elapsed_s % 60 == 0:
                time = clock_face(day.time_of_day_s(day.world.now_ms))[:5]
                arrived = f"{len(day.world.arrived)} of {len(chosen.departures)} trains in"
                bar.update(task, completed=day.progress, description=f"{time}  {arrived}")

        outcome = virtual.simulate(chosen, seed, for_s, watch)
    report(outcome, as_json)
