"""The PTCEA as the train holds it: what the office last sent, less what the train has given up."""

from math import ceil

from qmb_protocol.train import Authority
from qmb_rail import extents
from qmb_rail.graph import Graph
from qmb_rail.values import Extent, OnTrack, Outside
from qmb_sim.train.body import Body


class Limits:
    """Distances are by the odometer, as it reads when the train faces the way of its PTCEA."""

    def __init__(self, graph: Graph, body: Body, authority: Authority, start_ft: int) -> None:
        self.authority = authority
        self.start_ft = self.from_ft = start_ft
        self.to_ft = start_ft + extents.length_ft(authority.extent)
        self.exits_at = authority.leaves_at
        self.body_faces_forward = _faces_forward(body, authority.extent)
        self._graph = graph
        self._body = body

    @classmethod
    def around(cls, graph: Graph, body: Body, authority: Authority) -> "Limits | None":
        """None if the train is not where the office thinks."""
        length_ft, head = extents.length_ft(authority.extent), body.head
        forward = _faces_forward(body, authority.extent)
        course = authority.extent if forward else extents.reverse(authority.extent)
        if isinstance(head, Outside):
            head_at_ft = length_ft + head.beyond_ft if body.head_ft > 0 else -head.beyond_ft
        elif found := graph.distances_to(course, head):
            head_at_ft = found[-1]
        else:
            return None
        start_ft = ceil(body.head_ft) - head_at_ft
        return cls(graph, body, authority, start_ft if forward else -start_ft - length_ft)

    @property
    def extent(self) -> Extent:
        start_ft = self.start_ft
        return extents.cut(self.authority.extent, self.from_ft - start_ft, self.to_ft - start_ft)

    @property
    def head_ft(self) -> float:
        return self._body.head_ft if self.body_faces_forward else -self._body.rear_ft

    @property
    def course(self) -> tuple[Extent, int]:
        """The limits in the direction that the body faces, and where they start by its odometer."""
        if self.body_faces_forward:
            return self.extent, self.from_ft
        return extents.reverse(self.extent), -self.to_ft

    def distance_to(self, place: OnTrack) -> int | None:
        """On a ring, the later of two."""
        found = self._graph.distances_to(self.authority.extent, place)
        return self.start_ft + found[-1] if found else None

    def place(self, at_ft: int) -> OnTrack:
        behind = extents.cut(self.authority.extent, 0, at_ft - self.start_ft)
        return extents.front(behind) if behind else extents.rear(self.authority.extent)

    def turn_body(self) -> None:
        self._body.turn()
        self.body_faces_forward = not self.body_faces_forward


def _faces_forward(body: Body, extent: Extent) -> bool:
    return extents.aligned(extent, body.extent) == extent
