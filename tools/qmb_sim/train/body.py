"""The train itself. It goes where the switches really take it."""

from collections.abc import Mapping
from math import ceil, floor

from qmb_rail import extents
from qmb_rail.braking import FPS_PER_MPH
from qmb_rail.graph import Graph, Way, way_of
from qmb_rail.settings import Settings
from qmb_rail.values import Extent, Location, Outside
from qmb_sim.train.consist import Consist
from qmb_sim.train.terrain import Terrain


class Body:
    """`head_ft` is its odometer, counted from the boundary or the rear of its first footprint."""

    def __init__(
        self, graph: Graph, settings: Settings, consist: Consist, start: str | Extent
    ) -> None:
        self.consist = consist
        self.brakes = consist.brakes(settings)
        self.speed_mph = 0.0
        self.braking_fully = False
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

    def speeds_after(self, seconds: float) -> tuple[float, float]:
        """Under full brakes, and at full throttle."""
        grade_pct = self._terrain.grade_pct(self.head_ft, self.consist.length_ft)
        gravity = -grade_pct * self.brakes.grade_mph_per_s_per_pct
        pull = self.consist.pull_mph_per_s(self.speed_mph, self.brakes)
        slowest = max(self.speed_mph + (gravity - self.brakes.full_mph_per_s) * seconds, 0)
        return slowest, max(self.speed_mph + (gravity + pull) * seconds, slowest)

    def run(self, wanted_mph: float, seconds: float, switches: Mapping[str, str]) -> None:
        """Gets as near to the wanted speed as its power and brakes allow."""
        slowest, fastest = self.speeds_after(seconds)
        speed_mph = min(max(wanted_mph, slowest), fastest)
        self.braking_fully = speed_mph == slowest
        self.head_ft += (self.speed_mph + speed_mph) / 2 * FPS_PER_MPH * seconds
        self.speed_mph = speed_mph
        if not speed_mph:  # Whole feet, so that a split or a turn leaves nothing to round.
            self.head_ft = ceil(self.head_ft)
        while self.head_ft > self._end_ft and (way := self._next_way(switches)):
            self._tracks = (*self._tracks, self._graph.whole(way))
            self._survey()
        at_buffer = self._graph.node_ahead(way_of(self._tracks[-1])) not in self._graph.boundaries
        if self.head_ft > self._end_ft and at_buffer:
            self.head_ft, self.speed_mph = self._end_ft, 0

    def turn(self) -> None:
        """The rear becomes the head, and the odometer counts the other way."""
        self._tracks = extents.reverse(self._tracks)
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
        self._terrain = Terrain(self._graph, self._tracks, self._start_ft)
