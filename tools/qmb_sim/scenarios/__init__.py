"""The scenarios that come with the package."""

from collections.abc import Callable
from pathlib import Path

from qmb_rail.layout import Layout
from qmb_rail.territory import Territory
from qmb_rail.territory_file import load_territory
from qmb_rail.values import Method
from qmb_sim.scenario import Scenario, load_scenario
from qmb_sim.scenarios import multiple_track, single_line

LAYOUTS: dict[str, Callable[[], Layout]] = {
    "demo": single_line.demo,
    "single-track": single_line.single_track,
    "double-track": multiple_track.double_track,
    "triple-track": multiple_track.triple_track,
    "dark": single_line.dark,
    "junction": lambda: load_territory(Path(__file__).with_name("junction-territory.yaml")).layout,
}


def named_scenario(name: str, method: Method | None = None) -> Scenario:
    timetable = Path(__file__).with_name(f"{name}.csv")
    scenario = load_scenario(Territory(LAYOUTS[name]()), timetable, method)
    script = timetable.with_suffix(".yaml")
    return scenario.with_hazards(script) if script.exists() else scenario
