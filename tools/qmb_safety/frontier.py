"""No two trains are ever lined toward each other across a boundary between territories (A17)."""

from collections.abc import Mapping

from qmb_rail.layout import Layout
from qmb_rail.values import Span
from qmb_safety.checker import Checker

Side = tuple[Layout, Checker]


class Frontiers:
    def __init__(self, sides: Mapping[str, Side]) -> None:
        self._pairs = [
            (
                each.boundary,
                _Half(sides[id], each.boundary),
                _Half(sides[each.territory], each.their_boundary),
            )
            for id, (layout, _) in sides.items()
            for each in layout.neighbours
            if each.territory in sides and id < each.territory
        ]
        self._reported: set[tuple[str, str]] = set()

    def look(self, now_ms: int) -> None:
        for boundary, one, other in self._pairs:
            for pair in ((a, b) for a in one.trains_facing() for b in other.trains_facing()):
                if pair not in self._reported:
                    self._reported.add(pair)
                    detail = f"{' and '.join(pair)} are lined toward each other across {boundary}."
                    one.checker.report(now_ms, "opposed_across_boundary", detail)


class _Half:
    """One territory's part of the shared block: from the boundary to the first control point."""

    def __init__(self, side: Side, boundary: str) -> None:
        layout, self.checker = side
        self._outward: dict[str, bool] = {}  # By track, whether offsets rise toward the boundary.
        switches = {each.id: each for each in layout.switches}
        lines = {each.id: each.lines for each in layout.diamonds}
        stops = {each.id for each in layout.diamonds if each.control_point}
        stops |= {id for id, each in switches.items() if each.control_point or each.kind == "power"}
        lines |= {id: ((each.points, each.normal),) * 2 for id, each in switches.items()}
        node, came_by = boundary, None
        while node not in stops:
            onward = [e for e in layout.tracks if node in (e.from_node, e.to_node)]
            onward = [each for each in onward if each.id not in self._outward]
            if node in lines:
                onward = [
                    e for e in onward if any({e.id, came_by} == {*line} for line in lines[node])
                ]
            if not onward:
                break
            track = onward[0]
            self._outward[track.id] = track.to_node == node
            node, came_by = track.from_node if track.to_node == node else track.to_node, track.id

    def trains_facing(self) -> list[str]:
        return [id for id, extent in self.checker.lined() if any(map(self._is_outward, extent))]

    def _is_outward(self, span: Span) -> bool:
        return self._outward.get(span.track) == (span.to_ft > span.from_ft)
