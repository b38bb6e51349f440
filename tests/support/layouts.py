"""Small territories, and a short way to write places on them."""

from qmb_rail.layout import Layout
from qmb_rail.territory import Territory
from qmb_rail.territory_file import load_territory
from qmb_rail.values import OnTrack, Outside, Span
from support import SIDING


def extent(text):
    """From "M1 100→900, M2 0→50"."""
    spans = (each.replace("→", " ").split() for each in text.split(",") if each)
    return tuple(Span(track, int(start), int(end)) for track, start, end in spans)


def place(text):
    """From "M1 100", "EAST" or "EAST+300"."""
    if " " in text:
        track, offset = text.split()
        return OnTrack(track, int(offset))
    boundary, _, beyond = text.partition("+")
    return Outside(boundary, int(beyond or 0))


def track(id, start, end, length_ft, speed_mph=60, **more):
    return {
        "id": id,
        "from": start,
        "to": end,
        "length_ft": length_ft,
        "speed_mph": speed_mph,
        **more,
    }


def switch(id, points, normal, reverse, **more):
    legs = {"points": points, "normal": normal, "reverse": reverse}
    return {"id": id, "kind": "power", "clearance_ft": 250, "wiu": f"W-{id}", **legs, **more}


def build(tracks, boundaries=(), **more):
    layout = {"format": "qmb-territory/1", "id": "test", "tracks": tracks, "boundaries": boundaries}
    return Territory(Layout.model_validate({**layout, **more}))


def siding(**changes):
    layout = load_territory(SIDING).layout.model_dump()
    return Territory(Layout.model_validate({**layout, **changes}))


def plain(length_ft=60_000, **more):
    return build([track("M", "WEST", "EAST", length_ft, **more)], ["WEST", "EAST"])


def line(*sidings_ft, **more):
    """M1, then M2 beside S1, then M3, and so on. Switches are SW1, SW2..."""
    nodes = ["WEST", *(f"SW{n + 1}" for n in range(2 * len(sidings_ft))), "EAST"]
    tracks, switches = [track("M1", *nodes[:2], 20_000)], []
    for n, length_ft in enumerate(sidings_ft, start=1):
        west, east, beyond = nodes[2 * n - 1 : 2 * n + 2]
        tracks += [
            track(f"M{2 * n}", west, east, length_ft),
            track(f"S{n}", west, east, length_ft, 30),
            track(f"M{2 * n + 1}", east, beyond, 20_000),
        ]
        switches += [
            switch(west, f"M{2 * n - 1}", f"M{2 * n}", f"S{n}"),
            switch(east, f"M{2 * n + 1}", f"M{2 * n}", f"S{n}"),
        ]
    return build(tracks, ["WEST", "EAST"], switches=switches, **more)


def diamond():
    tracks = [
        track("W", "WEST", "D", 10_000),
        track("E", "D", "EAST", 10_000),
        track("N", "NORTH", "D", 10_000),
        track("S", "D", "SOUTH", 10_000),
    ]
    diamonds = [{"id": "D", "lines": [["W", "E"], ["N", "S"]], "clearance_ft": 200}]
    return build(tracks, ["WEST", "EAST", "NORTH", "SOUTH"], diamonds=diamonds)


def crossover():
    """A1 and A2 are one main, B1 and B2 the other. X leads from A to B, eastward."""
    tracks = [
        track("A1", "WA", "XA", 10_000),
        track("A2", "XA", "EA", 10_600),
        track("B1", "WB", "XB", 10_600),
        track("B2", "XB", "EB", 10_000),
        track("X", "XA", "XB", 600, 30),
    ]
    switches = [
        switch("XA", "A1", "A2", "X", control_point="CP"),
        switch("XB", "B2", "B1", "X", control_point="CP"),
    ]
    crossovers = [{"id": "XO", "switches": ["XA", "XB"]}]
    return build(tracks, ["WA", "EA", "WB", "EB"], switches=switches, crossovers=crossovers)


def ring(length_ft=12_000):
    return build([track("R", "N", "N", length_ft)])


def balloon(loop_ft=8_000):
    tracks = [track("M", "WEST", "SW", 10_000), track("L", "SW", "SW", loop_ft, 30)]
    return build(tracks, ["WEST"], switches=[switch("SW", "M", "L", "L")])


def ladder():
    """Three switches 150 ft apart, so that their zones overlap, leading to four stub tracks."""
    tracks = [
        track("M", "WEST", "L1", 10_000),
        track("K1", "L1", "L2", 150, 15),
        track("K2", "L2", "L3", 150, 15),
        *(track(f"Y{n}", f"L{min(n, 3)}", f"END{n}", 5_000, 15) for n in range(1, 5)),
    ]
    switches = [
        switch("L1", "M", "K1", "Y1"),
        switch("L2", "K1", "K2", "Y2"),
        switch("L3", "K2", "Y4", "Y3"),
    ]
    return build(tracks, ["WEST"], switches=switches)
