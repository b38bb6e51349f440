"""Single track with passing sidings, running from WEST to EAST."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from qmb_rail.layout import Layout, Switch
from qmb_rail.settings import Settings
from qmb_rail.values import FEET_PER_MILE
from qmb_sim.scenarios.survey import PRAIRIE, Hills, feet, fitted, main_track, spread

CLEARANCE_FT = 250
SIDING_MPH = 40  # The limit through a No. 20 turnout.
SHORTEST_CIRCUIT_FT, LONGEST_CIRCUIT_FT = feet(1.85), feet(2.55)


def demo() -> Layout:
    hills = Hills([(0, 800), (6, 830), (13, 790), (21, 860), (30, 820)])
    mains = [feet(miles) for miles in (5.6, 6.4, 6.6, 6.3)]
    sidings = [feet(miles) for miles in (1.9, 2.0, 1.2)]
    return _line("demo", "Demo Subdivision", mains, sidings, hills)


def single_track() -> Layout:
    """Generated from the figures of DOT/FRA/ORD-22/30 Table 14. The report has no geometry."""
    sidings = spread(21, 1.1, 2.1, 1.738)
    between = [
        fitted(each - 2 * CLEARANCE_FT, SHORTEST_CIRCUIT_FT, LONGEST_CIRCUIT_FT) + 2 * CLEARANCE_FT
        for each in spread(20, 4.4, 11.5, 7.614)
    ]
    ends_ft = feet(204) - sum(sidings) - sum(between)
    mains = [feet(6.6), *between, ends_ft - feet(6.6)]
    return _line("single-track", "FRA single-track scenario", mains, sidings, PRAIRIE)


def dark() -> Layout:
    """The single-track line of DOT/FRA/ORD-22/30 Table 22: hand switches, and no circuits."""
    layout = single_track()
    slower = {"Main": {"speed_mph": 50, "class_speeds_mph": {"passenger": 60}}}
    tracks = (
        each.model_copy(update=slower.get(each.name, {"speed_mph": 30})) for each in layout.tracks
    )
    return layout.model_copy(
        update={
            "id": "dark",
            "name": "FRA non-signaled scenario",
            "method": "full_moving_block",
            "signalled": False,
            "tracks": tuple(tracks),
            "switches": tuple(each.model_copy(update={"kind": "hand"}) for each in layout.switches),
            "circuits": (),
        }
    )


def _line(id: str, name: str, mains: Sequence[int], sidings: Sequence[int], hills: Hills) -> Layout:
    """Odd-numbered M tracks are single track. Each even one has the siding S beside it."""
    lengths = [mains[0], *(each for pair in zip(sidings, mains[1:], strict=True) for each in pair)]
    edges = [0, *accumulate(lengths)]
    nodes = ["WEST", *(f"SW{n}" for n in range(1, len(lengths))), "EAST"]
    tracks, switches = [], []
    for n, (start_ft, end_ft) in enumerate(pairwise(edges), start=1):
        main = main_track(f"M{n}", nodes[n - 1], nodes[n], start_ft, end_ft, hills)
        tracks.append(main)
        if n % 2 == 0:
            siding = f"S{n // 2}"
            changes = {"name": f"Siding {n // 2}", "speed_mph": SIDING_MPH, "class_speeds_mph": {}}
            tracks.append(main.model_copy(update={"id": siding, **changes}))
            for number, points, at_ft in ((n - 1, n - 1, start_ft), (n, n + 1, end_ft)):
                switches.append(
                    Switch(
                        id=f"SW{number}",
                        kind="power",
                        control_point=f"CP{round(at_ft / FEET_PER_MILE)}",
                        points=f"M{points}",
                        normal=main.id,
                        reverse=siding,
                        clearance_ft=CLEARANCE_FT,
                        wiu=f"W-SW{number}",
                    )
                )
    return Layout(
        format="qmb-territory/1",
        id=id,
        name=name,
        method="advanced_qmb",
        signalled=True,
        boundaries=("WEST", "EAST"),
        tracks=tuple(tracks),
        switches=tuple(switches),
        settings=Settings(generated_circuit_ft=LONGEST_CIRCUIT_FT),
    )
