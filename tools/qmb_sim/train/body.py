"""The train itself. It goes where the switches really take it."""

from collections.abc import Mapping
from math import ceil, floor

from qmb_rail import extents
from qmb_rail.braking import FPS_PER_MPH
from qmb_rail.graph import Graph, Way, way_of
from qmb_rail.settings import Settings
from qmb_rail.values import Extent, Location, Outside
from qmb_sim.train.consist import Consist
from qmb_sim.train.terrain import Grade, Terrain

STEP_S = 1


class Body:
    """`head_ft` is its odometer, counted from the boundary or the rear of its first footprint."""

    def __init__(
        self, graph: Graph, settings: Settings, consist: Consist, start: str | Extent
    ) -> None:
        self.consist = consist
        self.brakes = consist.brakes(settings)
        self.speed_mph = self.fastest_mph = 0.0
        self.braking_fully = False
        self.lead_in: list[Grade] = []
        self._graph = graph
        self._end_ft = 0
        # The whole tracks that it is on, and the odometer's reading at their start.
        if isinstance(start, str):
            self._tracks: Extent = (graph.whole(graph.entrance(start).way),)
            self._start_ft = 0
            self.head_ft = 0.0
        else:
            self._tracks = tuple(graph.whole(way_of(span)) for span in start)
            self._start_ft = -abs(start[0].from_ft - self._tracks[0].from_ft)
            self.head_ft = extents.length_ft(start)
        self.trail = list(self._tracks)  # Every track that its head has entered.
        self._survey()

    @property
    def rear_ft(self) -> float:
        return self.head_ft - self.consist.length_ft

    @property
    def has_left(self) -> bool:
        return self.rear_ft >= self._end_ft

    @property
    def extent(self) -> Extent:
        start_ft = self._start_ft
        return extents.cut(
            self._tracks, floor(self.rear_ft) - start_ft, ceil(self.head_ft) - start_ft
        )

    @property
    def head(self) -> Location:
        head_ft = ceil(self.head_ft)
        if head_ft <= self._start_ft:
            behind = self._graph.node_ahead(way_of(self._tracks[0]).opposite)
            return Outside(behind, self._start_ft - head_ft)
        if head_ft > self._end_ft:
            return Outside(self._graph.node_ahead(way_of(self._tracks[-1])), head_ft - self._end_ft)
        return extents.front(extents.cut(self._tracks, 0, head_ft - self._start_ft))

    def run(self, wanted_mph: float, switches: Mapping[str, str]) -> None:
        """For one step, at as near to the wanted speed as its power and brakes allow."""
        slowest = self._slowest_mph
        speed_mph = min(max(wanted_mph, slowest), self.fastest_mph)
        self.braking_fully = speed_mph == slowest
        self.head_ft += (self.speed_mph + speed_mph) / 2 * FPS_PER_MPH * STEP_S
        self.speed_mph = speed_mph
        if not speed_mph:  # Whole feet, so that a split or a turn leaves nothing to round.
            self.head_ft = ceil(self.head_ft)
        self._advance(switches)

    def approach(self, lead_in: list[Grade]) -> None:
        """It is on its way from a neighbouring territory, over these grades."""
        self.lead_in = lead_in
        self._survey()

    def follow(self, other: "Body", further_ft: int, switches: Mapping[str, str]) -> None:
        """The other is this same train, in a territory whose odometer reads that much less."""
        self.head_ft, self.speed_mph = other.head_ft + further_ft, other.speed_mph
        self._advance(switches)
        self.braking_fully, self.fastest_mph = other.braking_fully, other.fastest_mph

    def _advance(self, switches: Mapping[str, str]) -> None:
        while self.head_ft > self._end_ft and (way := self._next_way(switches)):
            self._tracks = (*self._tracks, self._graph.whole(way))
            self.trail.append(self._tracks[-1])
            self._survey()
        at_buffer = self._graph.node_ahead(way_of(self._tracks[-1])) not in self._graph.boundaries
        if self.head_ft > self._end_ft and at_buffer:
            self.head_ft, self.speed_mph = self._end_ft, 0
        self._feel_the_grade()

    def set_speed(self, speed_mph: float) -> None:
        """A flying start, for a study."""
        self.speed_mph = speed_mph
        self._feel_the_grade()

    def turn(self) -> None:
        """The rear becomes the head, and the odometer counts the other way."""
        self._tracks, self.lead_in = extents.reverse(self._tracks), []
        self._start_ft, self.head_ft = -self._end_ft, -self.rear_ft
        self._survey()

    def _next_way(self, switches: Mapping[str, str]) -> Way | None:
        way = way_of(self._tracks[-1])
        onward = self._graph.onward[way]
        if len(onward) == 2 and switches[self._graph.node_ahead(way)] == "reverse":
            return next(
                each for each in onward if self._graph.crossings[way, each].path == "reverse"
            )
        return next(iter(onward), None)

    def _survey(self) -> None:
        while len(self._tracks) > 1 and self._start_ft + self._tracks[0].length_ft <= self.rear_ft:
            self._start_ft += self._tracks[0].length_ft
            self._tracks = self._tracks[1:]
        self._end_ft = self._start_ft + extents.length_ft(self._tracks)
        # After a turn, the way ahead is for the switches to decide again.
        while len(self._tracks) > 1 and self._end_ft - self._tracks[-1].length_ft >= self.head_ft:
            self._end_ft -= self._tracks[-1].length_ft
            self._tracks = self._tracks[:-1]
        self._terrain = Terrain(self._graph, self._tracks, self._start_ft, self.lead_in)
        self._feel_the_grade()

    def _feel_the_grade(self) -> None:
        """The speeds that it could have after one step: under full brakes, and at full throttle."""
        grade_pct = self._terrain.grade_pct(self.head_ft, self.consist.length_ft)
        coasting = self.speed_mph - grade_pct * self.brakes.grade_mph_per_s_per_pct * STEP_S
        pull = self.consist.pull_mph_per_s(self.speed_mph, self.brakes)
        self._slowest_mph = max(coasting - self.brakes.full_mph_per_s * STEP_S, 0)
        self.fastest_mph = max(coasting + pull * STEP_S, self._slowest_mph)
