"""`qmb demo`"""

import asyncio
import os
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from qmb_cli.output import AsJson, console
from qmb_cli.runs import (
    Between,
    Duration,
    Hazards,
    Over,
    Seed,
    TerritoryFile,
    Timetable,
    TrafficSeed,
    Trains,
    report,
)
from qmb_cli.stopping import Stop


def demo(
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which railroad to run, if not demo.")
    ] = None,
    territory: TerritoryFile = None,
    timetable: Timetable = None,
    trains: Trains = None,
    between: Between = None,
    over: Over = None,
    traffic_seed: TrafficSeed = 1,
    speed: Annotated[
        float, typer.Option(min=0.1, max=1000, help="How many times faster than real time.")
    ] = 30,
    for_s: Duration = None,
    hazards: Hazards = None,
    seed: Seed = 1,
    manual: Annotated[
        bool, typer.Option("--manual", help="Start with the automatic dispatcher off.")
    ] = False,
    browser: Annotated[
        bool, typer.Option(help="Open the console, where there is a browser.")
    ] = True,
    as_json: AsJson = False,
) -> None:
    """Watch simulated trains run against a real office. They use real MQTT and REST."""
    stop = Stop()
    from qmb_cli.cases import Sources, cases_of, traffic_of
    from qmb_cli.display.screen import Screen
    from qmb_cli.office.ports import LOOPBACK
    from qmb_cli.office.supervisor import Options, running_office
    from qmb_runtime.clock import Clock
    from qmb_runtime.config import service_token
    from qmb_runtime.serving import http_url, listen
    from qmb_sim.day import Day
    from qmb_sim.live import Access, LiveRun, Watcher

    scenario = scenario if territory else scenario or "demo"
    made_up = traffic_of(trains, traffic_seed, over, between)
    (chosen,) = cases_of(
        Sources(scenario, territory, timetable, made_up, hazards, None), [], []
    ).values()
    out = console(stderr=as_json)
    out.print("Starting PostgreSQL, the broker and the five services...")
    with tempfile.TemporaryDirectory(prefix="qmb-demo-") as name, listen(LOOPBACK, 0) as controls:
        clock = Clock(Path(name, "clock.json"))
        options = Options(
            [chosen.territory],
            Path(name),
            clock_file=clock.file,
            demo_url=http_url(*controls.getsockname()),
        )
        with running_office(options) as office, Screen(out, chosen) as screen:
            link = f"{office.api_url}/console/#token={office.tokens['dispatcher']}"
            out.print(f"The console: {link}", style="bold")
            out.print(
                f"The API: {office.api_url}/docs, with tokens in {office.folder.connection_file}"
            )
            out.print(f"It runs at {speed:g} times real time. Ctrl-C stops it.\n")
            if browser and not as_json:
                _open(link)

            def on_step(day: Day) -> None:
                screen.step(day)
                office.restart_the_dead(out.print)

            tokens = office.tokens
            access = Access(
                office.api_url,
                tokens["dispatcher"],
                tokens["admin"],
                office.field_broker,
                clock,
                controls,
                service_token(office.folder.secrets.signing),
            )
            watcher = Watcher(on_step, screen.tell, lambda: stop.requested)
            outcome = asyncio.run(
                LiveRun(chosen, access, watcher).run(seed, speed, for_s, automatic=not manual)
            )
    report(outcome, as_json)


def _open(link: str) -> None:
    """Not without a screen, where a text browser would take over the terminal."""
    has_screen = any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))
    if has_screen or sys.platform == "darwin":
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
