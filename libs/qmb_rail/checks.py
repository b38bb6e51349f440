"""The checks that a layout must pass before anything is built on it (T4)."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from qmb_rail import extents
from qmb_rail.graph import Graph, ways_out
from qmb_rail.layout import Layout
from qmb_rail.values import Span
from qmb_rail.zones import Zones

MAX_GENERATED_CIRCUITS = 50_000
Place = tuple[str | int, ...]
"""Keys and list indexes, from the top of the file."""


class Fault(NamedTuple):
    place: Place
    problem: str


def layout_faults(layout: Layout) -> list[Fault]:
    """Every fault in how a layout's parts refer to one another and fit together."""
    graph_faults = [*_duplicate_ids(layout), *_connection_faults(layout)]
    graph = None if graph_faults else Graph(layout)
    return [
        *graph_faults,
        *_track_faults(layout),
        *_equipment_faults(layout),
        *_circuit_faults(layout, graph),
        *_neighbour_faults(layout, graph),
    ]


def _duplicate_ids(layout: Layout) -> Iterator[Fault]:
    for section in ("tracks", "switches", "diamonds", "crossovers", "circuits"):
        seen = set()
        for index, item in enumerate(getattr(layout, section) or ()):
            if item.id in seen:
                yield Fault((section, index, "id"), f"the id {item.id} is used twice")
            seen.add(item.id)


def _connection_faults(layout: Layout) -> Iterator[Fault]:
    meeting = {node: [way.track for way in ways] for node, ways in ways_out(layout).items()}
    known = {track.id for track in layout.tracks}

    def legs(place: Place, node: str, named: Sequence[tuple[str, str]]) -> Iterator[Fault]:
        there = meeting.get(node, [])
        faults = [
            Fault((*place, key), f"track {track} does not end at {node}")
            if track in known
            else Fault((*place, key), f"there is no track {track}")
            for key, track in named
            if track not in there
        ]
        yield from faults
        if not faults and Counter(there) != Counter(track for _, track in named):
            problem = f"its legs must be exactly the tracks that end there: {', '.join(there)}"
            yield Fault(place, problem)

    for index, switch in enumerate(layout.switches):
        named = [(key, getattr(switch, key)) for key in ("points", "normal", "reverse")]
        yield from legs(("switches", index), switch.id, named)
    for index, diamond in enumerate(layout.diamonds):
        named = [("lines", track) for line in diamond.lines for track in line]
        yield from legs(("diamonds", index), diamond.id, named)

    junctions = {switch.id for switch in layout.switches} | {each.id for each in layout.diamonds}
    first_index = {track.id: index for index, track in enumerate(layout.tracks)}
    for node, tracks in meeting.items():
        if len(tracks) > 2 and node not in junctions:
            problem = f"{', '.join(tracks)} meet at {node}, which is neither switch nor diamond"
            yield Fault(("tracks", first_index[tracks[-1]]), problem)
    for index, boundary in enumerate(layout.boundaries):
        ends = len(meeting.get(boundary, []))
        if ends != 1:
            problem = f"a boundary is the end of one track, but {ends} end at {boundary}"
            yield Fault(("boundaries", index), problem)


def _equipment_faults(layout: Layout) -> Iterator[Fault]:
    switches = {switch.id: switch for switch in layout.switches}
    for index, switch in enumerate(layout.switches):
        if switch.kind == "power" and switch.wiu is None:
            yield Fault(("switches", index), "a power switch needs a wiu")
        detector = switch.rollout_detector
        if detector and not any(circuit.id == detector for circuit in layout.circuits or ()):
            yield Fault(("switches", index, "rollout_detector"), f"there is no circuit {detector}")
    paired: set[str] = set()
    for index, crossover in enumerate(layout.crossovers):
        place = ("crossovers", index, "switches")
        for member in crossover.switches:
            if member not in switches:
                yield Fault(place, f"there is no switch {member}")
            elif member in paired:
                yield Fault(place, f"switch {member} is already part of a crossover")
            paired.add(member)
        if len({switches[each].kind for each in crossover.switches if each in switches}) > 1:
            yield Fault(place, "both switches must be of one kind, to move as one")


def _neighbour_faults(layout: Layout, graph: Graph | None) -> Iterator[Fault]:
    zones = Zones(layout, graph) if graph and layout.neighbours else None
    for index, neighbour in enumerate(layout.neighbours):
        place, boundary = ("neighbours", index, "boundary"), neighbour.boundary
        if boundary not in layout.boundaries:
            yield Fault(place, f"there is no boundary {boundary}")
        elif any(each.boundary == boundary for each in layout.neighbours[:index]):
            yield Fault(place, f"{boundary} has a neighbour already")
        elif graph and zones:
            # Neither territory could keep trains out of the part that lay in the other.
            for passage in zones.passages(
                extents.cut((graph.rest(graph.entrance(boundary)),), 0, 1)
            ):
                yield Fault(place, f"the zone of {passage.zone} reaches {boundary}")
        if neighbour.territory == layout.id:
            yield Fault(("neighbours", index, "territory"), "a territory is not its own neighbour")


def _track_faults(layout: Layout) -> Iterator[Fault]:
    if not layout.tracks:
        yield Fault(("tracks",), "a territory needs at least one track")
    circuits = sum(each.length_ft for each in layout.tracks) // layout.settings.generated_circuit_ft
    if layout.circuits is None and circuits > MAX_GENERATED_CIRCUITS:
        problem = f"it would take over {MAX_GENERATED_CIRCUITS:,} generated circuits to cover them"
        yield Fault(("tracks",), problem)
    for index, track in enumerate(layout.tracks):
        offsets = [point.offset_ft for point in track.profile]
        rising = all(near < far for near, far in pairwise(offsets))
        if offsets and not (rising and offsets[0] == 0 and offsets[-1] == track.length_ft):
            problem = f"offsets must rise from 0 to the track's length, {track.length_ft}"
            yield Fault(("tracks", index, "profile"), problem)


def _circuit_faults(layout: Layout, graph: Graph | None) -> Iterator[Fault]:
    lengths = {track.id: track.length_ft for track in layout.tracks}
    covered: dict[str, list[tuple[str, Span]]] = defaultdict(list)
    for index, circuit in enumerate(layout.circuits or ()):
        place = ("circuits", index)
        if circuit.kind == "conventional" and len(circuit.wius) != 1:
            yield Fault((*place, "wius"), "a conventional circuit has one WIU")
        if circuit.kind != "conventional" and not len(circuit.wius) == len(set(circuit.wius)) == 2:
            yield Fault((*place, "wius"), f"kind {circuit.kind} has two WIUs, one at each end")
        if not circuit.spans:
            yield Fault((*place, "spans"), "a circuit needs at least one span")
        for number, span in enumerate(circuit.spans):
            at = (*place, "spans", number)
            if span.track not in lengths:
                yield Fault(at, f"there is no track {span.track}")
            elif span.high_ft > lengths[span.track]:
                yield Fault(at, f"{span} runs past the track's end at {lengths[span.track]}")
            elif not span.length_ft:
                yield Fault(at, f"{span} is empty")
            for other, theirs in covered[span.track]:
                if extents.shared(span, theirs):
                    yield Fault(at, f"{span} overlaps circuit {other}")
            covered[span.track].append((circuit.id, span))
        # A circuit that is read from both ends has to run unbroken from one to the other.
        if graph and circuit.kind != "conventional":
            for before, after in pairwise(circuit.spans):
                known = before.track in lengths and after.track in lengths
                if known and not graph.leads_to(before, after):
                    yield Fault((*place, "spans"), f"{before} does not lead to {after}")
