"""Made-up trains, for a territory that has no timetable yet."""

import heapq
from collections.abc import Sequence
from functools import cache, partial
from itertools import count
from random import Random
from typing import NamedTuple

from qmb_import.timetable import Scheduled
from qmb_rail.graph import Graph, Way
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, TrainClass
from qmb_sim.moves import clears_itself

LOOP_FT = 9000  # Holds the longest of these trains, with its margins.
RUNS_DRAWN = 6  # For each train, of which the longer are the likelier to be chosen.


class Pattern(NamedTuple):
    share: int
    type: str
    train_class: TrainClass
    length_ft: tuple[int, int]
    tons_per_ft: float
    hp_per_ton: float


PATTERNS = (
    Pattern(5, "Freight", "freight", (3000, 7000), 1.3, 2),
    Pattern(3, "Intermodal", "expedited", (4000, 7500), 0.8, 3),
    Pattern(2, "Passenger", "passenger", (500, 1000), 0.8, 8),
)


def made_up(
    territory: Territory, trains: int, seed: int, over_s: int, between: Sequence[str] = ()
) -> list[Scheduled]:
    """One train in each equal share of the time from midnight on. None has to reverse."""
    dice, ends = Random(f"traffic {seed}"), list(between or territory.layout.boundaries)
    if unknown := [each for each in ends if each not in territory.graph.boundaries]:
        raise ValueError(f"{territory.id} has no boundary {' or '.join(unknown)}")
    runs_from = cache(partial(_runs_from, territory.graph, frozenset(ends)))
    if not any(map(runs_from, ends)):
        which = "those" if between else f"the {len(ends)} of {territory.id}"
        raise ValueError(f"no train can run between any two boundaries of {which}")
    made = []
    for number in range(trains):
        runs: list[tuple[str, str, int]] = []
        while len(runs) < RUNS_DRAWN:
            entry = dice.choice(ends)
            if exits := runs_from(entry):
                (exit,) = dice.choices([*exits], [*exits.values()])
                runs.append((entry, exit, exits[exit]))
        ((entry, exit, run_ft),) = dice.choices(runs, [run_ft for *_, run_ft in runs])
        (pattern,) = dice.choices(PATTERNS, [each.share for each in PATTERNS])
        length_ft = max(min(dice.randint(*pattern.length_ft), run_ft // 4) // 50 * 50, 100)
        made.append(
            Scheduled(
                id=f"{pattern.type}-{number + 1}",
                type=pattern.type,
                train_class=pattern.train_class,
                departure_s=int((number + dice.random()) * over_s / trains) // 60 * 60,
                entry=entry,
                exit=exit,
                weight_tons=round(length_ft * pattern.tons_per_ft),
                length_ft=length_ft,
                hp_per_ton=pattern.hp_per_ton,
            )
        )
    return made


def _runs_from(graph: Graph, exits: frozenset[str], entry: str) -> dict[str, int]:
    """The distance to each exit, unless the shortest way there turns round on a tight loop."""
    found, seen, order = {}, set[Way](), count()
    queue: list[tuple[int, int, Way, Extent]] = [(0, next(order), graph.entrance(entry).way, ())]
    while queue:
        gone_ft, _, way, path = heapq.heappop(queue)
        if way not in seen:
            seen.add(way)
            path, gone_ft = (*path, graph.whole(way)), gone_ft + graph.tracks[way.track].length_ft
            if graph.node_ahead(way) in exits and clears_itself(path, LOOP_FT):
                found[graph.node_ahead(way)] = gone_ft
            for onward in graph.onward[way]:
                heapq.heappush(queue, (gone_ft, next(order), onward, path))
    # A train comes back to its own entry only if it can get to no other.
    return {exit: run_ft for exit, run_ft in found.items() if exit != entry} or found
