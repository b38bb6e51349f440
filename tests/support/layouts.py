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


def scissors():
    """Two crossovers that cross on a diamond, so close that straight moves clip its zone twice."""
    tracks = [
        *(track(f"{m}1", f"W{m}", f"{m}W", 8000) for m in "AB"),
        *(track(f"{m}2", f"{m}W", f"{m}E", 300) for m in "AB"),
        *(track(f"{m}3", f"{m}E", f"E{m}", 8000) for m in "AB"),
        *(track(f"X{m}W", f"{m}W", "D", 150, 15) for m in "AB"),
        *(track(f"X{m}E", "D", f"{m}E", 150, 15) for m in "AB"),
    ]
    switches = [
        switch(f"{m}{end}", f"{m}{points}", f"{m}2", f"X{m}{end}", clearance_ft=120)
        for m in "AB"
        for end, points in (("W", 1), ("E", 3))
    ]
    diamonds = [{"id": "D", "lines": [["XAW", "XBE"], ["XBW", "XAE"]], "clearance_ft": 200}]
    return build(tracks, ["WA", "EA", "WB", "EB"], switches=switches, diamonds=diamonds)


def double_slip():
    """Two switches, points to points."""
    tracks = [
        *(track(f"W{n}", f"WEST{n}", "P", 8000) for n in (1, 2)),
        track("SLIP", "P", "Q", 1, 15),
        *(track(f"E{n}", "Q", f"EAST{n}", 8000) for n in (1, 2)),
    ]
    switches = [switch("P", "SLIP", "W1", "W2"), switch("Q", "SLIP", "E1", "E2")]
    return build(tracks, ["WEST1", "WEST2", "EAST1", "EAST2"], switches=switches)


def single_slip():
    """A diamond, and a curve from the first line's west side to the second's east."""
    tracks = [
        track("W1", "WEST1", "P", 8000),
        track("PD", "P", "D", 50),
        track("E1", "D", "EAST1", 8000),
        track("W2", "WEST2", "D", 8000),
        track("DQ", "D", "Q", 50),
        track("E2", "Q", "EAST2", 8000),
        track("SLIP", "P", "Q", 100, 15),
    ]
    switches = [switch("P", "W1", "PD", "SLIP"), switch("Q", "E2", "DQ", "SLIP")]
    diamonds = [{"id": "D", "lines": [["PD", "E1"], ["W2", "DQ"]], "clearance_ft": 200}]
    return build(tracks, ["WEST1", "WEST2", "EAST1", "EAST2"], switches=switches, diamonds=diamonds)


def by_hand(territory, *, monitored=True, **changes):
    """The same territory with hand-throw switches and no circuits."""
    layout = territory.layout.model_dump()
    hand = {"kind": "hand"} if monitored else {"kind": "hand", "wiu": None}
    switches = [{**each, **hand} for each in layout["switches"]]
    return Territory(
        Layout.model_validate({**layout, "switches": switches, "circuits": [], **changes})
    )


def tangle(random):
    """Switches and diamonds joined at random: loops, wyes, dead ends and legs of any length."""
    nodes = {f"N{n}": 4 if random.random() < 0.2 else 3 for n in range(random.randint(1, 4))}
    ends = [(node, leg) for node, legs in nodes.items() for leg in range(legs)]
    random.shuffle(ends)
    tracks, boundaries, legs = [], [], {}
    while ends:
        id, start = f"T{len(tracks)}", ends.pop()
        legs[start] = id
        if ends and random.random() < 0.6:
            far = ends.pop()
            legs[far] = id
            far_node, length_ft = far[0], random.choice([1, 180, 450, 1500, 2500, 4000])
        else:
            far_node, length_ft = f"E{len(tracks)}", random.choice([1500, 2500, 4000])
            boundaries += [far_node] if random.random() < 0.75 else []
        tracks.append(track(id, start[0], far_node, length_ft, random.choice([20, 40])))
    switches, diamonds = [], []
    for node, count in nodes.items():
        at = [legs[node, leg] for leg in range(count)]
        if count == 4:
            diamonds.append({"id": node, "lines": [at[:2], at[2:]], "clearance_ft": 200})
        else:
            kind = random.choice([{}, {}, {}, {"kind": "hand"}, {"kind": "hand", "wiu": None}])
            switches.append(switch(node, *at, **kind))
    settings = {"hand_throw_s": 10, "non_communicating_s": 120, "poll_period_s": 30}
    circuits = {"circuits": []} if random.random() < 0.3 else {}
    return build(
        tracks, boundaries, switches=switches, diamonds=diamonds, settings=settings, **circuits
    )


def virtual():
    """The field tests' two circuits, in DOT/FRA/ORD-23/41."""
    circuits = [
        {"id": id, "kind": "vbtc", "wius": id.split("-"), "spans": extent(spans)}
        for id, spans in (("R64-R52", "M 0→11880"), ("R52-R40", "M 11880→23760"))
    ]
    return build([track("M", "WEST", "EAST", 23_760)], ["WEST", "EAST"], circuits=circuits)
