"""What a layout needs for train control and its source lacks: control points, WIUs and circuits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from qmb_import.layouts.groups import groups
from qmb_import.layouts.plant import Plant
from qmb_rail import extents
from qmb_rail.circuits import generate_circuits
from qmb_rail.graph import Graph
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory
from qmb_rail.values import OnTrack, Span

APART_FT = 300  # Zones with less plain track than this between them share a control point.


def add_control_points(plant: Plant, clearance_ft: int) -> None:
    """Each has one WIU for all its switches."""
    centres = {each["id"]: each for each in (*plant.switches, *plant.diamonds)}
    ties = _close_together(plant, set(centres), 2 * clearance_ft + APART_FT)
    for number, group in enumerate(groups(centres, ties), start=1):
        for centre in (centres[id] for id in group):
            centre |= {"control_point": f"CP{number}", "clearance_ft": clearance_ft}
            centre |= {"generated": True} | ({"wiu": f"CP{number}"} if "kind" in centre else {})
        plant.account.count("assumed", "control points, generated")
    words = f"switches and diamonds given a zone of {clearance_ft} ft"
    plant.account.count("assumed", words, len(centres))
    plant.account.count("assumed", "switches taken as power-operated", len(plant.switches))


def _close_together(plant: Plant, centres: set[str], within_ft: int) -> Iterator[tuple[str, str]]:
    leaving: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for id, track in plant.tracks.items():
        leaving[track["from"]].append((id, track["to"]))
        leaving[track["to"]].append((id, track["from"]))
    for centre in sorted(centres):
        queue = [(id, node, 0) for id, node in leaving[centre]]
        for id, node, gone_ft in queue:
            gone_ft += plant.tracks[id]["length_ft"]
            if gone_ft < within_ft and node in centres:
                yield centre, node
            elif gone_ft < within_ft:
                queue += [(each, far, gone_ft) for each, far in leaving[node] if each != id]


def circuits_for(bare: Territory, detectors: Mapping[OnTrack, str]) -> tuple[Circuit, ...]:
    """A circuit ends at every detector. It also ends at a zone's edge, where trains wait."""
    graph = bare.graph
    joints = {alias: id for place, id in detectors.items() for alias in graph.aliases(place)}
    offsets: dict[str, list[int]] = defaultdict(list)
    for place in joints:
        offsets[place.track].append(place.offset_ft)
    circuits = []
    for circuit in generate_circuits(bare.layout, bare.zones, bare.blocks, offsets):
        ends = [joints.get(end(circuit.spans)) for end in (extents.rear, extents.front)]
        if circuit.kind == "conventional":
            circuits += _parted(circuit, graph, offsets)
        elif all(ends):
            surveyed = {"name": f"{ends[0]} to {ends[1]}"[:500], "generated": False}
            circuits.append(circuit.model_copy(update=surveyed))
        else:
            circuits.append(circuit)
    return tuple(circuits)


def _parted(circuit: Circuit, graph: Graph, joints: Mapping[str, list[int]]) -> list[Circuit]:
    """A zone's circuit, as the parts that detectors within the zone divide it into."""
    if not any(
        s.low_ft <= at <= s.high_ft for s in circuit.spans for at in joints.get(s.track, ())
    ):
        return [circuit]
    spans = []
    for whole in circuit.spans:
        inner = (at for at in joints.get(whole.track, ()) if whole.low_ft < at < whole.high_ft)
        marks = sorted({whole.low_ft, *inner, whole.high_ft})
        spans += [Span(whole.track, start, end) for start, end in pairwise(marks)]
    meeting: dict[OnTrack, list[Span]] = defaultdict(list)
    for span in spans:
        for at_ft in {span.from_ft, span.to_ft} - {*joints.get(span.track, ())}:
            meeting[graph.aliases(OnTrack(span.track, at_ft))[0]].append(span)
    parts = groups(spans, (pair for met in meeting.values() for pair in pairwise(met)))
    return [
        circuit.model_copy(update={"id": f"{circuit.id}-{number}", "spans": tuple(part)})
        for number, part in enumerate(parts, start=1)
    ]
