"""A network has no one distance axis, so the chart shows it as lines between boundaries."""

import heapq
from collections.abc import Callable
from functools import partial
from math import inf
from typing import NamedTuple

from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, Extent, OnTrack
from qmb_sim.scenario import Scenario

MOST = 6
MOSTLY = 0.8
DETOUR_FT = (
    1500  # Track that lengthens the line by less than this, as a siding does, is part of it.
)


class Corridor(NamedTuple):
    name: str
    axis: str
    mile_of: Callable[[OnTrack], float | None]  # None for a place that is not on it.


def corridors(scenario: Scenario) -> list[Corridor]:
    """The longest runs, leaving out any that lies mostly on one before it."""
    territory = scenario.territory
    if _has_one_line_of_mileposts(territory):
        return [Corridor("", "Milepost", territory.milepost)]
    runs = {(each.entry, each.exit): scenario.best_path(each) for each in scenario.departures}
    found: list[Corridor] = []
    for (entry, exit), path in sorted(runs.items(), key=lambda run: -extents.length_ft(run[1])):
        if len(found) < MOST and all(_share_on(each, path) < MOSTLY for each in found):
            away_ft = _distances_ft(territory, entry), _distances_ft(territory, exit)
            longest_ft = extents.length_ft(path) + DETOUR_FT
            mile_of = partial(_mile, territory, *away_ft, longest_ft)
            found.append(Corridor(f"{entry} to {exit}", f"Miles from {entry}", mile_of))
    return found


def _share_on(corridor: Corridor, path: Extent) -> float:
    middles = {each: OnTrack(each.track, (each.from_ft + each.to_ft) // 2) for each in path}
    on_it = (span for span, place in middles.items() if corridor.mile_of(place) is not None)
    return sum(span.length_ft for span in on_it) / extents.length_ft(path)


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
