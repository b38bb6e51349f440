"""`qmb demo`"""

import asyncio
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.output import AsJson, console
from qmb_cli.runs import Duration, Hazards, Seed, find_scenario, report
from qmb_cli.stopping import Stop


def demo(
    scenario: Annotated[str, typer.Option(metavar="NAME", help="Which railroad to run.")] = "demo",
    speed: Annotated[
        float, typer.Option(min=0.1, max=1000, help="How many times faster than real time.")
    ] = 30,
    for_s: Duration = None,
    hazards: Hazards = None,
    seed: Seed = 1,
    as_json: AsJson = False,
) -> None:
    """Watch simulated trains run against a real office. They use real MQTT and REST."""
    stop = Stop()
    from qmb_cli.display.screen import Screen
    from qmb_cli.office.supervisor import Options, running_office
    from qmb_runtime.clock import Clock
    from qmb_sim.day import Day
    from qmb_sim.live import Access, LiveRun, Watcher

    chosen = find_scenario(scenario)
    if hazards:
        chosen = chosen.with_hazards(hazards)
    out = console(stderr=as_json)
    out.print("Starting PostgreSQL, the broker and the five services...")
    with tempfile.TemporaryDirectory(prefix="qmb-demo-") as name:
        clock = Clock(Path(name, "clock.json"))
        options = Options([chosen.territory], Path(name), clock_file=clock.file)
        with running_office(options) as office, Screen(out, chosen) as screen:
            out.print(f"The office is at {office.api_url}/docs, at {speed:g} times real time.")
            out.print(f"Its tokens are in {office.folder.connection_file}. Ctrl-C stops it.\n")

            def on_step(day: Day) -> None:
                screen.step(day)
                office.restart_the_dead(out.print)

            tokens = office.tokens
            access = Access(
                office.api_url, tokens["dispatcher"], tokens["admin"], office.field_broker, clock
            )
            watcher = Watcher(on_step, screen.tell, lambda: stop.requested)
            outcome = asyncio.run(LiveRun(chosen, access, watcher).run(seed, speed, for_s))
    report(outcome, as_json)
