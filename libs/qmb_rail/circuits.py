"""Track circuits for a territory whose file lists none (T4)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, pairwise
from math import ceil

from qmb_rail import extents
from qmb_rail.blocks import Blocks
from qmb_rail.layout import Circuit, Layout
from qmb_rail.values import Extent, OnTrack, Span
from qmb_rail.zones import Zones

Joints = Mapping[str, Sequence[int]]
"""By track, the offsets at which a circuit on plain track must end."""


def generate_circuits(
    layout: Layout, zones: Zones, blocks: Blocks, joints: Joints | None = None
) -> tuple[Circuit, ...]:
    """A conventional circuit for each zone, and NGTCs of even length on the plain track."""
    switch_wius = {switch.id: switch.wiu for switch in layout.switches if switch.wiu}
    taken = set(switch_wius.values())
    new_wius = (wiu for number in count(1) if (wiu := f"W{number}") not in taken)
    circuits = []
    covered: dict[str, list[Span]] = {track.id: [] for track in layout.tracks}
    wiu_at: dict[OnTrack, str] = {}

    for number, zone in enumerate(zones.by_id.values(), start=1):
        wiu = switch_wius.get(zone.id) or next(new_wius)
        spans: list[Span] = []
        for span in zone.spans:
            # Where zones overlap, the first one's circuit has the shared track.
            for start_ft, end_ft in extents.gaps((span,), covered[span.track]):
                spans += extents.cut((span,), start_ft, end_ft)
                covered[span.track].append(spans[-1])
            wiu_at[extents.front((span,))] = wiu
        if spans:
            circuits.append(
                Circuit(
                    id=f"OS{number}",
                    kind="conventional",
                    wius=(wiu,),
                    spans=tuple(spans),
                    generated=True,
                )
            )

    longest_ft = layout.settings.generated_circuit_ft
    pieces = _plain_pieces(blocks, covered, joints or {}, longest_ft)
    for number, piece in enumerate(pieces, start=1):
        near = wiu_at.get(extents.rear(piece)) or next(new_wius)
        far = wiu_at.get(extents.front(piece))
        if far in (None, near):
            far = wiu_at[extents.front(piece)] = next(new_wius)
        assert far is not None
        circuits.append(
            Circuit(id=f"C{number}", kind="ngtc", wius=(near, far), spans=piece, generated=True)
        )
    return tuple(circuits)


def _plain_pieces(
    blocks: Blocks, covered: dict[str, list[Span]], joints: Joints, longest_ft: int
) -> Iterator[Extent]:
    for block in blocks.by_id.values():
        in_zones = [span for whole in block.extent for span in covered[whole.track]]
        joints_ft = {
            at_ft + abs(offset_ft - whole.from_ft)
            for at_ft, whole in extents.measured(block.extent)
            for offset_ft in joints.get(whole.track, ())
        }
        stretches = [
            stretch
            for start, end in extents.gaps(block.extent, in_zones)
            for stretch in pairwise(
                sorted({start, end, *(e for e in joints_ft if start < e < end)})
            )
        ]
        for start_ft, end_ft in stretches:
            pieces = ceil((end_ft - start_ft) / longest_ft)
            cuts = [start_ft + (end_ft - start_ft) * n // pieces for n in range(pieces + 1)]
            for from_ft, to_ft in pairwise(cuts):
                yield extents.cut(block.extent, from_ft, to_ft)
