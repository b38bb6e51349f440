"""A network has no one distance axis, so the chart shows it as lines between boundaries."""

import heapq
from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from typing import NamedTuple

from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, OnTrack
from qmb_sim.scenario import Departure

MOST = 6
DETOUR_FT = (
    1500  # Track that lengthens the line by less than this, as a siding does, is part of it.
)


class Corridor(NamedTuple):
    name: str
    axis: str
    mile_of: Callable[[OnTrack], float | None]  # None for a place that is not on it.


def corridors(territory: Territory, departures: Iterable[Departure]) -> list[Corridor]:
    """The longest runs, until every train is on one from end to end."""
    if _has_one_line_of_mileposts(territory):
        return [Corridor("", "Milepost", territory.milepost)]
    graph, found = territory.graph, list[Corridor]()
    runs = sorted({(each.entry, each.exit) for each in departures})
    away_ft = {end: _distances_ft(territory, end) for run in runs for end in run}
    for entry, exit in sorted(runs, key=lambda run: -away_ft[run[0]][run[1]]):
        ends = [extents.rear((graph.rest(graph.entrance(each)),)) for each in (entry, exit)]
        if all(None in map(each.mile_of, ends) for each in found):
            longest_ft = away_ft[entry][exit] + DETOUR_FT if entry != exit else inf
            mile_of = partial(_mile, territory, away_ft[entry], away_ft[exit], longest_ft)
            found.append(Corridor(f"{entry} to {exit}", f"Miles from {entry}", mile_of))
    return found[:MOST]


def _has_one_line_of_mileposts(territory: Territory) -> bool:
    at_node: dict[str, float] = {}
    for track in territory.layout.tracks:
        for node, offset_ft in ((track.from_node, 0), (track.to_node, track.length_ft)):
            milepost = territory.milepost(OnTrack(track.id, offset_ft))
            if milepost is None or abs(at_node.setdefault(node, milepost) - milepost) > 0.25:
                return False
    return True


def _mile(
    territory: Territory,
    from_entry_ft: dict[str, int],
    from_exit_ft: dict[str, int],
    longest_ft: float,
    place: OnTrack,
) -> float | None:
    track = territory.graph.tracks[place.track]
    nodes = ((track.from_node, place.offset_ft), (track.to_node, track.length_ft - place.offset_ft))
    gone_ft, left_ft = (
        min(away_ft.get(node, inf) + more_ft for node, more_ft in nodes)
        for away_ft in (from_entry_ft, from_exit_ft)
    )
    return gone_ft / FEET_PER_MILE if gone_ft + left_ft < longest_ft else None


def _distances_ft(territory: Territory, start: str) -> dict[str, int]:
    """To each node, whichever way the switches face."""
    graph, found, queue = territory.graph, dict[str, int](), [(0, start)]
    while queue:
        gone_ft, node = heapq.heappop(queue)
        if node not in found:
            found[node] = gone_ft
            for way in graph.leaving[node]:
                step = gone_ft + graph.tracks[way.track].length_ft, graph.node_ahead(way)
                heapq.heappush(queue, step)
    return found
