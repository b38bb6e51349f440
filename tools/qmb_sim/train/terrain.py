"""The rise and fall of the track along a train's way."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from qmb_rail import extents
from qmb_rail.graph import Graph
from qmb_rail.values import Extent, Span

Grade = tuple[int, float]
"""The length and slope of a stretch of even grade."""


class Terrain:
    """Heights are relative to the extent's rear, and level beyond either end of it."""

    def __init__(
        self, graph: Graph, extent: Extent, start_ft: int, lead_in: Sequence[Grade] = ()
    ) -> None:
        """`lead_in` is the track up to the boundary at 0, in the territory before."""
        before = () if start_ft else lead_in
        start_ft -= sum(run_ft for run_ft, _ in before)
        self.breaks_ft: list[float] = [start_ft]  # Where the grade changes.
        self._heights = [0.0]
        self._areas = [0.0]
        self._slopes: list[float] = []
        for run_ft, slope in (*before, *grades_along(graph, extent)):
            self._slopes.append(slope)
            self._areas.append(self._areas[-1] + run_ft * (self._heights[-1] + slope * run_ft / 2))
            self._heights.append(self._heights[-1] + slope * run_ft)
            self.breaks_ft.append(self.breaks_ft[-1] + run_ft)
        self._slopes.append(0)

    def falls(self, steeper_than_pct: float) -> list[tuple[float, float]]:
        stretches = zip(pairwise(self.breaks_ft), self._slopes, strict=False)
        return [stretch for stretch, slope in stretches if -100 * slope > steeper_than_pct]

    def grade_pct(self, head_ft: float, length_ft: int) -> float:
        """The mean under a train. Uphill is positive."""
        return 100 * (self._at(head_ft)[0] - self._at(head_ft - length_ft)[0]) / length_ft

    def mean_height_ft(self, head_ft: float, length_ft: int) -> float:
        return (self._at(head_ft)[1] - self._at(head_ft - length_ft)[1]) / length_ft

    def _at(self, at_ft: float) -> tuple[float, float]:
        """The height at a place, and the area under the profile up to it."""
        index = bisect_right(self.breaks_ft, at_ft) - 1
        if index < 0:
            return 0, 0
        run_ft, slope = at_ft - self.breaks_ft[index], self._slopes[index]
        height = self._heights[index]
        return height + slope * run_ft, self._areas[index] + run_ft * (height + slope * run_ft / 2)


def grades_along(graph: Graph, extent: Extent) -> list[Grade]:
    return [grade for span in extent for grade in _grades(graph, span)]


def _grades(graph: Graph, span: Span) -> list[Grade]:
    profile = graph.tracks[span.track].profile
    if not profile:
        return [(span.length_ft, 0)]
    grades = []
    for near, far in pairwise(profile):
        if part := extents.shared(span, Span(span.track, near.offset_ft, far.offset_ft)):
            slope = (far.elevation_ft - near.elevation_ft) / (far.offset_ft - near.offset_ft)
            grades.append((part, slope if span.forward else -slope))
    return [(end - start, slope) for (start, end), slope in sorted(grades)]
