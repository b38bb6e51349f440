"""A running commentary, with the panel kept below it on a terminal."""

import time
from typing import Self

from rich.console import Console
from rich.live import Live

from qmb_cli.display.narrator import Narrator
from qmb_cli.display.panel import Panel
from qmb_cli.runs import clock_face
from qmb_protocol.answers import Event
from qmb_sim.day import Day
from qmb_sim.scenario import Scenario

REDRAW_S = 0.2
STYLES = {
    "MEET": "bold green",
    "OVERTAKE": "bold green",
    "CLOSE": "bold cyan",
    "ALARM:": "bold red",
}


class Screen:
    def __init__(self, console: Console, scenario: Scenario) -> None:
        self._console = console
        self._name = scenario.territory.layout.name
        self._narrator = Narrator(scenario.territory)
        self._panel = Panel(scenario, self._narrator)
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        self._lines: list[str] = []
        self._drawn_at = 0.0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def tell(self, event: Event) -> None:
        self._lines += self._narrator.of_event(event)

    def step(self, day: Day) -> None:
        now = clock_face(day.time_of_day_s(day.world.now_ms))
        for line in (*self._lines, *self._narrator.of_world(day.world)):
            self._console.print(f"{now}  {line}", style=STYLES.get(line.split()[0]))
        self._lines.clear()
        if self._live.is_started and time.monotonic() - self._drawn_at > REDRAW_S:
            self._drawn_at = time.monotonic()
            title = f"{self._name}  {now}  safety violations: {len(day.world.checker.violations)}"
            self._live.update(self._panel.draw(day.world, title, self._console.width), refresh=True)
