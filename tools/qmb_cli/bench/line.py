"""The benchmark's railroad: single track with sidings, and a string of trains following closely."""

from bisect import bisect_right
from math import floor

from qmb_rail import extents
from qmb_rail.graph import Way
from qmb_rail.layout import Layout
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, Extent, OnTrack

SINGLE_FT, SIDING_FT = 8 * FEET_PER_MILE, 2 * FEET_PER_MILE
SECTION_FT = SINGLE_FT + SIDING_FT
SIDINGS, TRAINS = 21, 15  # With generated circuits, that makes 110 WIUs on 218 miles.
TRAIN_FT, APART_FT, MARGIN_FT = 6000, 4 * FEET_PER_MILE, 100
MPH, FT_PER_S = 30, 44


class Line:
    """Every train takes the same path. Distances are along that."""

    def __init__(self, scale: int = 1) -> None:
        self.trains = TRAINS * scale
        self.first_head_ft = self.trains * APART_FT
        sidings = SIDINGS * scale
        self.territory = Territory(_layout(sidings))
        # They start on the main track. Further on, every other siding needs its switches thrown.
        start = self.first_head_ft // SECTION_FT + 1
        tracks = [
            f"{k}{n}" for n in range(sidings) for k in ("T", "S" if n > start and n % 2 else "M")
        ]
        self.path = tuple(
            self.territory.graph.whole(Way(id, True)) for id in (*tracks, f"T{sidings}")
        )
        self.start_ft = {span.track: at_ft for at_ft, span in extents.measured(self.path)}
        self.length_ft = extents.length_ft(self.path)
        self.circuits = {c.id: (a, b) for a, b, c in self.territory.circuits_along(self.path)}
        self._starts_ft = list(self.start_ft.values())

    def named(self, id: str) -> Territory:
        return Territory(self.territory.layout.model_copy(update={"id": id}))

    def place(self, at_ft: int) -> OnTrack:
        index = bisect_right(self._starts_ft, at_ft) - 1
        return OnTrack(self.path[index].track, at_ft - self._starts_ft[index])

    def stretch(self, from_ft: int, to_ft: int) -> Extent:
        return extents.cut(self.path, from_ft, to_ft)

    def is_occupied(self, circuit: str, first_head_ft: float, trains: int) -> bool:
        """By the first so many trains."""
        start_ft, end_ft = self.circuits.get(circuit, (self.length_ft, 0))
        last_past_start = min(floor((first_head_ft - start_ft - 1) / APART_FT), trains - 1)
        return (
            last_past_start >= 0 and first_head_ft - last_past_start * APART_FT - TRAIN_FT < end_ft
        )

    def next_change_ft(self, circuit: str, first_head_ft: int) -> int:
        """Where the first train's head will be when any train could next enter or leave it."""
        start_ft, end_ft = self.circuits.get(circuit, (self.length_ft, 0))
        edges_ft = (start_ft + 1, end_ft + TRAIN_FT)
        return first_head_ft + 1 + min((at - first_head_ft - 1) % APART_FT for at in edges_ft)


def _layout(sidings: int) -> Layout:
    nodes = ["WEST", *(f"{end}{n}" for n in range(sidings) for end in "AB"), "EAST"]
    tracks, switches = [], []
    for n in range(sidings + 1):
        ends = {"from": nodes[2 * n], "to": nodes[2 * n + 1]}
        tracks.append({"id": f"T{n}", **ends, "length_ft": SINGLE_FT, "speed_mph": 60})
    for n in range(sidings):
        between = {"from": f"A{n}", "to": f"B{n}", "length_ft": SIDING_FT}
        tracks += [
            {"id": f"{k}{n}", **between, "speed_mph": mph} for k, mph in (("M", 60), ("S", MPH))
        ]
        for id, points in ((f"A{n}", f"T{n}"), (f"B{n}", f"T{n + 1}")):
            legs = {"points": points, "normal": f"M{n}", "reverse": f"S{n}"}
            switches.append({"id": id, "kind": "power", **legs, "clearance_ft": 250, "wiu": id})
    keys = {"format": "qmb-territory/1", "id": "bench", "method": "advanced_qmb"}
    return Layout.model_validate(
        {**keys, "boundaries": ["WEST", "EAST"], "tracks": tracks, "switches": switches}
    )
