"""Two or three main tracks with crossovers, running from west to east."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from qmb_rail.layout import Crossover, Layout, Switch, Track
from qmb_rail.settings import Settings
from qmb_sim.scenarios.survey import PRAIRIE, Hills, feet, fitted, main_track, spread

CLEARANCE_FT = 250
CROSSOVER_FT = 600
PITCH_FT = 1200  # From one crossover of a control point to the next.


def double_track() -> Layout:
    """Generated from the figures of DOT/FRA/ORD-22/30 Table 16."""
    circuits_ft = (feet(1.3), feet(2.14))
    hills = PRAIRIE.scaled(728.5, 1180)
    return _line("double-track", 2, feet(204), spread(23, 3.9, 15.8, 8.01), circuits_ft, hills)


def triple_track() -> Layout:
    """Generated from the figures of DOT/FRA/ORD-22/30 Table 18."""
    circuits_ft = (feet(1.067), feet(1.5))
    hills = PRAIRIE.up_to(109).scaled(953, 1150)
    return _line("triple-track", 3, feet(109), spread(15, 2.2, 10.6, 6.188), circuits_ft, hills)


def _moves(mains: int, point: int) -> list[tuple[int, int]]:
    """A control point's crossovers, from track to track eastward. Every third has single ones."""
    down = [(n, n + 1) for n in range(1, mains)]
    up = [(to, start) for start, to in reversed(down)]
    if point % 3 != 1:
        return down + up
    return down if point % 2 else up


def _line(
    id: str,
    mains: int,
    length_ft: int,
    spacings: Sequence[int],
    circuits_ft: tuple[int, int],
    hills: Hills,
) -> Layout:
    widths = [
        (len(_moves(mains, n)) - 1) * PITCH_FT + CROSSOVER_FT for n in range(len(spacings) + 1)
    ]
    plain = [fitted(each - 2 * CLEARANCE_FT, *circuits_ft) + 2 * CLEARANCE_FT for each in spacings]
    first_ft = (length_ft - sum(plain) - sum(widths)) // 2
    starts = accumulate(map(sum, zip(widths, plain, strict=False)), initial=first_ft)

    # Each main's nodes, west to east: where, its name, and the crossover that leaves it there.
    nodes = {n: [(0, f"WEST{n}")] for n in range(1, mains + 1)}
    ends: dict[str, tuple[str, str, bool]] = {}
    tracks, crossovers = [], []
    for point, start_ft in enumerate(starts):
        name = f"CP{round(start_ft / 5280)}"
        for index, (leaves, joins) in enumerate(_moves(mains, point)):
            at_ft, track = start_ft + index * PITCH_FT, f"X{point + 1}{'ABCD'[index]}"
            west, east = f"{track}-W", f"{track}-E"
            nodes[leaves].append((at_ft, west))
            nodes[joins].append((at_ft + CROSSOVER_FT, east))
            ends |= {west: (name, track, True), east: (name, track, False)}
            main = main_track(track, west, east, at_ft, at_ft + CROSSOVER_FT, hills)
            tracks.append(
                main.model_copy(
                    update={"name": "Crossover", "speed_mph": 40, "class_speeds_mph": {}}
                )
            )
            crossovers.append(Crossover(id=track, switches=(west, east)))

    switches = []
    for main_number, along in nodes.items():
        along.append((length_ft, f"EAST{main_number}"))
        pieces: list[Track] = [
            main_track(
                f"M{main_number}-{n}", west, east, from_ft, to_ft, hills, f"Main {main_number}"
            )
            for n, ((from_ft, west), (to_ft, east)) in enumerate(pairwise(along), start=1)
        ]
        tracks += pieces
        for before, after in pairwise(pieces):
            point_name, track, faces_west = ends[before.to_node]
            points, normal = (before, after) if faces_west else (after, before)
            switches.append(
                Switch(
                    id=before.to_node,
                    kind="power",
                    control_point=point_name,
                    points=points.id,
                    normal=normal.id,
                    reverse=track,
                    clearance_ft=CLEARANCE_FT,
                    wiu=f"W-{point_name}",
                )
            )
    return Layout(
        format="qmb-territory/1",
        id=id,
        name=f"FRA {id} scenario",
        method="advanced_qmb",
        signalled=True,
        boundaries=tuple(f"{side}{n}" for side in ("WEST", "EAST") for n in nodes),
        tracks=tuple(tracks),
        switches=tuple(switches),
        crossovers=tuple(crossovers),
        settings=Settings(generated_circuit_ft=circuits_ft[1]),
    )
