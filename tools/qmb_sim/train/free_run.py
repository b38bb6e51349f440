"""How a train would run with the railroad to itself: the yardstick for its delay."""

from bisect import bisect_left

from qmb_rail.graph import way_of
from qmb_rail.territory import Territory
from qmb_rail.values import Extent
from qmb_sim.train.body import STEP_S, Body
from qmb_sim.train.consist import Consist
from qmb_sim.train.supervision import Supervision


class FreeRun:
    """From rest at a boundary until its rear has left the path, or it stalls on a grade."""

    def __init__(self, territory: Territory, consist: Consist, path: Extent) -> None:
        graph = territory.graph
        body = Body(graph, territory.settings, consist, graph.node_ahead(way_of(path[0]).opposite))
        supervision = Supervision(territory, body, path, 0, stops_at_end=False)
        ahead = list(graph.crossings_along(path))[::-1]
        end_ft = sum(span.length_ft for span in path)
        switches = dict.fromkeys(territory.switches, "normal")
        self._heads_ft = [0.0]
        while body.rear_ft < end_ft and (body.speed_mph or len(self._heads_ft) == 1):
            ahead = [each for each in ahead if each[0] >= body.head_ft]
            switches.update(crossing for _, crossing in ahead)  # The nearest pass decides.
            body.run(supervision.permitted_mph([]), switches)
            self._heads_ft.append(body.head_ft)

    def time_s(self, head_ft: float) -> float:
        """When its head gets that far."""
        index = bisect_left(self._heads_ft, head_ft)
        if index in (0, len(self._heads_ft)):
            return max(index - 1, 0) * STEP_S
        near_ft, far_ft = self._heads_ft[index - 1 : index + 1]
        return (index - 1 + (head_ft - near_ft) / (far_ft - near_ft)) * STEP_S

    @property
    def trip_s(self) -> int:
        return (len(self._heads_ft) - 1) * STEP_S
