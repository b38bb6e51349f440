"""What `demo` and `simulate` share: their options, and their closing report."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from qmb_cli.errors import CannotRun
from qmb_cli.output import console, print_json
from qmb_rail.values import Method

if TYPE_CHECKING:
    from qmb_sim.day import Outcome
    from qmb_sim.scenario import Scenario

_UNITS_S = {"d": 86_400, "h": 3600, "m": 60, "s": 1}


def seconds_in(text: str) -> int:
    part = r"(\d+(?:\.\d+)?)([dhms])"
    parts = re.findall(part, text) if re.fullmatch(f"({part})+", text) else []
    if not (seconds := round(sum(float(number) * _UNITS_S[unit] for number, unit in parts))):
        raise typer.BadParameter(f"{text!r} is not a length of time such as 90s, 20m or 1h30m")
    return seconds


Seed = Annotated[int, typer.Option(help="Decides the radio's losses, and any faults.")]
Hazards = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Broken rails and the like, to befall the trains."),
]
TerritoryFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Your own track.")]
Timetable = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Your own trains, in CSV or xlsx.")
]
Trains = Annotated[
    int | None, typer.Option(min=1, max=10_000, metavar="N", help="Make up N trains instead.")
]
Between = Annotated[
    list[str] | None, typer.Option(metavar="BOUNDARY", help="Keep them to these. May repeat.")
]
Over = Annotated[
    int | None,
    typer.Option(parser=seconds_in, metavar="24h", help="The time over which they depart."),
]
TrafficSeed = Annotated[int, typer.Option(help="Decides the made-up trains.")]
Duration = Annotated[
    int | None,
    typer.Option(
        "--for", parser=seconds_in, metavar="2h", help="Stop after this much railroad time."
    ),
]


def find_scenario(name: str, method: Method | None = None) -> "Scenario":
    from qmb_sim.scenarios import LAYOUTS, named_scenario

    if name not in LAYOUTS:
        raise CannotRun(f"There is no scenario {name!r}. There are: {', '.join(LAYOUTS)}.")
    return named_scenario(name, method)


def progress_bar() -> Progress:
    columns = (TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn())
    errors = console(stderr=True)
    return Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal)


def clock_face(seconds: float) -> str:
    minutes = int(seconds) // 60
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{int(seconds) % 60:02}"


def report(outcome: "Outcome", as_json: bool, replay: str = "") -> None:
    """`replay` is the command that repeats the run."""
    out = console(stderr=as_json)
    for hazard in outcome.hazards:
        alarm_s, restriction_s = hazard["alarm_after_s"], hazard["restriction_after_s"]
        seen = "not detected" if alarm_s is None else f"alarm after {alarm_s:.1f} s"
        slowed = "" if restriction_s is None else f", first restriction after {restriction_s:.1f} s"
        out.print(f"Scripted {hazard['kind']} at {hazard['where']}: {seen}{slowed}.")
    tell_troubles(out, outcome, replay)
    conclude(outcome, as_json)


def tell_troubles(out: Console, outcome: "Outcome", replay: str) -> None:
    for violation in outcome.violations:
        out.print(f"SAFETY VIOLATION: {violation.detail}", style="bold red")
    for alarm in outcome.alarms:
        out.print(f"False alarm: {alarm}", style="yellow")
    if outcome.stuck:
        out.print(f"Stuck: {', '.join(outcome.stuck)}", style="bold red")
    if replay and (outcome.has_failed or outcome.alarms):
        out.print(f"To replay this exactly: {replay}")


def conclude(outcome: "Outcome", as_json: bool, **more: object) -> None:
    out = console(stderr=as_json)
    if outcome.faults is not None:
        counts = (f"{n:,} {kind.replace('_', ' ')}" for kind, n in outcome.faults.items())
        out.print(f"Injected: {', '.join(counts) or 'nothing'}.", soft_wrap=False)
    hours, minutes = divmod(outcome.simulated_s // 60, 60)
    out.print(
        f"{outcome.arrived:,} of {outcome.trains:,} trains arrived, with"
        f" {len(outcome.violations)} safety violations and {len(outcome.alarms)} false alarms.\n"
        f"{outcome.rollups:,} rollups in {hours:,} h {minutes} min of railroad time,"
        f" which took {outcome.wall_s:.0f} s."
    )
    if as_json:
        document = {name: each for name, each in asdict(outcome).items() if each is not None}
        counts_of = {
            "safety_violations": len(outcome.violations),
            "false_alarms": len(document.pop("alarms")),
        }
        print_json({**document, **counts_of, "wall_s": round(outcome.wall_s, 2), **more})
    raise typer.Exit(1 if outcome.has_failed else 0)
