"""A strip map of the line and a table of its trains."""

from rich.console import Group, RenderableType
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from qmb_cli.display.narrator import Narrator
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, OnTrack, Span
from qmb_sim.scenario import Scenario
from qmb_sim.train.train import Train
from qmb_sim.world import World

COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
MAX_TRAINS_LISTED = 10


class Panel:
    def __init__(self, scenario: Scenario, narrator: Narrator) -> None:
        self._territory: Territory = scenario.territory
        self._narrator = narrator
        self._colours = {
            each.id: COLOURS[index % len(COLOURS)] for index, each in enumerate(scenario.departures)
        }
        tracks = self._territory.layout.tracks
        self._miles = max((each.milepost or 0) + each.length_ft / FEET_PER_MILE for each in tracks)
        # One row for each main track, and one for all the sidings.
        names = {each.id: each.name if each.name.startswith("Main") else "~" for each in tracks}
        self._rows = {id: sorted(set(names.values())).index(name) for id, name in names.items()}

    def draw(self, world: World, title: str, width: int) -> RenderableType:
        return Group(Rule(Text(title), style="dim"), *self._strip(world, width), self._table(world))

    def _strip(self, world: World, width: int) -> list[Text]:
        grid = [[(" ", "")] * width for _ in range(max(self._rows.values()) + 1)]

        def paint(span: Span, mark: str, style: str) -> None:
            ends = (
                self._territory.milepost(OnTrack(span.track, at))
                for at in (span.low_ft, span.high_ft)
            )
            first, last = (min(int((mile or 0) / self._miles * width), width - 1) for mile in ends)
            grid[self._rows[span.track]][first : last + 1] = [(mark, style)] * (last + 1 - first)

        for track in self._territory.layout.tracks:
            paint(Span(track.id, 0, track.length_ft), "─", "dim")
        for train in world.trains.values():
            for span in train.onboard.extent:
                paint(span, "═", self._colours[train.id])
        for train in world.trains.values():
            for span in train.body.extent:
                paint(span, "▶" if span.forward else "◀", f"bold {self._colours[train.id]}")
        legend = "▶ train   ═ its PTCEA".center(width - 14)
        scale = Text(f"{'MP 0':<7}{legend}{f'MP {self._miles:.0f}':>7}", style="dim")
        return [*(Text.assemble(*row) for row in grid), scale]

    def _table(self, world: World) -> Table:
        table = Table("Train", "mph", "Head", "PTCEA to", "Rolls up", box=None, pad_edge=False)
        for train in list(world.trains.values())[:MAX_TRAINS_LISTED]:
            table.add_row(Text(train.id, self._colours[train.id]), *map(Text, self._row(train)))
        if (more := len(world.trains) - MAX_TRAINS_LISTED) > 0:
            table.add_row(f"and {more} more")
        return table

    def _row(self, train: Train) -> list[str]:
        authority, extent = train.onboard.authority, train.onboard.extent
        row = [f"{train.body.speed_mph:3.0f}", self._narrator.place(train.body.head)]
        if not authority or not extent:
            return [*row, "no track", ""]
        to_limit = authority.exits_at or self._narrator.place(extents.front(extent))
        return [*row, to_limit, f"every {authority.rollup_period_s} s"]
