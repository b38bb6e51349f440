"""From columns and rows to lines, with a long territory folded into bands as a panel's is."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from math import dist, sqrt
from string import ascii_uppercase

from pydantic import BaseModel, Field

from qmb_rail.graph import Graph, Way
from qmb_rail.schematic.columns import Part, behind, parts_of
from qmb_rail.schematic.rows import TURN, Rows
from qmb_rail.territory import Territory

ROW = 30.0
GAP = 104  # Between bands, for their labels.
ASPECT = 1.4
WIDEST_UNFOLDED = 1300

Point = tuple[float, float]


class Stroke(BaseModel):
    """Some of a track, as a straight line. `along` is x as it would be with no folds."""

    from_ft: float
    to_ft: float
    x: tuple[float, float]
    y: tuple[float, float]
    along: tuple[float, float]


class Fold(BaseModel):
    """Where a band ends, or the next takes it up."""

    name: str
    x: float
    y: float
    is_end: bool


class Schematic(BaseModel):
    width: float
    height: float
    tracks: dict[str, list[Stroke]] = Field(description="Each from its `from` node to its `to`.")
    folds: list[Fold]


def draw(territory: Territory) -> Schematic:
    graph = territory.graph
    drawn = [_lines(graph, part) for part in parts_of(graph)]
    sizes = [_size(lines) for lines in drawn]
    area = sum(width * (height + GAP) for width, height in sizes)
    band = max(WIDEST_UNFOLDED, sqrt(area * ASPECT))
    panel, left, top, along = Schematic(width=0, height=0, tracks={}, folds=[]), 0.0, 0.0, 0.0
    for lines, (width, _) in sorted(zip(drawn, sizes, strict=True), key=lambda each: -each[1][0]):
        if left and left + width > band:  # Small parts share a band.
            left, top = 0, panel.height + GAP
        cuts = _cuts(lines, width, max(round(width / band), 1))
        _add(panel, graph, lines, cuts, (left, top), along)
        left, along = (left + width + GAP if len(cuts) == 1 else band), along + width + GAP
    return panel


def _lines(graph: Graph, part: Part) -> dict[str, list[Point]]:
    """Each track's corners, with the part's left end at 0."""
    rows, lines = Rows(graph, part), {}
    for id in part.tracks:
        ways = (Way(id, True), Way(id, False))
        ends = [
            (part.x[node], rows.of_node[node] * ROW) for node in (behind(graph, w) for w in ways)
        ]
        signs = [1 if part.rightward[way] else -1 for way in ways]
        y = rows.of_track[id] * ROW if id in rows.of_track else None
        if y is None:
            corners = []
        elif id in part.straight:
            corners = [
                (x + sign * TURN, y) for (x, at), sign in zip(ends, signs, strict=True) if at != y
            ]
        else:
            corners = _round_about(ends, signs, y, [rows.is_on_line(way) for way in ways])
        lines[id] = [ends[0], *corners, ends[1]]
    least = min(x for line in lines.values() for x, _ in line)
    return {id: [(x - least, y) for x, y in line] for id, line in lines.items()}


def _round_about(ends: list[Point], signs: list[int], y: float, on_line: list[bool]) -> list[Point]:
    """For a track that turns back: out from each end, and round by way of its own row."""
    far = [x + sign * TURN * 3 for (x, _), sign in zip(ends, signs, strict=True)]
    halves = []
    for (x, at), sign, far_x, is_on_line in zip(ends, signs, far, on_line, strict=True):
        halves.append(
            [(far_x, at), (far_x, y)] if is_on_line else [(x + sign * TURN, y), (far_x, y)]
        )
    return [*halves[0], *reversed(halves[1])]


def _size(lines: dict[str, list[Point]]) -> Point:
    xs, ys = zip(*(point for line in lines.values() for point in line), strict=True)
    return max(xs), max(ys) - min(ys)


def _cuts(lines: dict[str, list[Point]], width: float, bands: int) -> list[float]:
    """Where each band starts: near an even share, and clear of turnouts if that can be had."""
    corners = sorted({x for line in lines.values() for x, _ in line})
    slopes = [
        sorted((a[0], b[0])) for line in lines.values() for a, b in pairwise(line) if a[1] != b[1]
    ]
    cuts = [0.0]
    for even in (width * number / bands for number in range(1, bands)):
        spots = []
        for left, right in pairwise(corners):
            x = min(max(even, (2 * left + right) / 3), (left + 2 * right) / 3)
            if abs(x - even) < width / bands / 4 or left <= even <= right:
                crossed = sum(start < x < end for start, end in slopes)
                spots.append((abs(x - even) / 2 + 200 * crossed - min(right - left, 100), x))
        cuts.append(min(spots)[1])
    return sorted(set(cuts))


def _add(
    panel: Schematic,
    graph: Graph,
    lines: dict[str, list[Point]],
    cuts: list[float],
    corner: Point,
    along: float,
) -> None:
    bands: dict[int, list[Stroke]] = defaultdict(list)
    for id, line in lines.items():
        panel.tracks[id] = strokes = list(_strokes(line, cuts, graph.tracks[id].length_ft))
        for stroke in strokes:
            bands[bisect_right(cuts, sum(stroke.x) / 2) - 1].append(stroke)
    left, top = corner
    for number, strokes in sorted(bands.items()):
        xs, ys = [x for s in strokes for x in s.x], [y for s in strokes for y in s.y]
        dx, dy = left - cuts[number], top - min(ys)
        for stroke in strokes:
            stroke.along = _moved(stroke.x, along)
            stroke.x, stroke.y = _moved(stroke.x, dx), _moved(stroke.y, dy)
        middle, name = (min(ys) + max(ys)) / 2 + dy, ascii_uppercase[len(panel.folds) // 2 % 26]
        if number:
            panel.folds.append(Fold(name=name, x=left, y=middle, is_end=False))
        if number < len(cuts) - 1:
            name = ascii_uppercase[len(panel.folds) // 2 % 26]
            panel.folds.append(Fold(name=name, x=max(xs) + dx, y=middle, is_end=True))
        panel.width, panel.height = max(panel.width, max(xs) + dx), max(panel.height, max(ys) + dy)
        top = max(ys) + dy + GAP


def _strokes(line: list[Point], cuts: list[float], length_ft: int) -> Iterator[Stroke]:
    points = [line[0]]
    for (x1, y1), (x2, y2) in pairwise(line):
        crossed = sorted((x for x in cuts if min(x1, x2) < x < max(x1, x2)), reverse=x2 < x1)
        points += [(x, y1 + (y2 - y1) * (x - x1) / (x2 - x1)) for x in crossed]
        points += [(x2, y2)] if (x2, y2) != points[-1] else []
    gone = [0, *accumulate(dist(a, b) for a, b in pairwise(points))]
    for (a, b), reach in zip(pairwise(points), pairwise(gone), strict=True):
        from_ft, to_ft = (round(length_ft * each / gone[-1], 2) for each in reach)
        yield Stroke(from_ft=from_ft, to_ft=to_ft, x=(a[0], b[0]), y=(a[1], b[1]), along=(0, 0))


def _moved(pair: tuple[float, float], by: float) -> tuple[float, float]:
    return round(pair[0] + by, 1), round(pair[1] + by, 1)
