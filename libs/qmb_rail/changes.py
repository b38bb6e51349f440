"""Where two versions of a territory differ in anything but names and mileposts."""

from collections.abc import Iterator

from qmb_rail import extents
from qmb_rail.graph import Way
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Span

LABELS = {"name", "milepost", "generated"}
RULES = "the method or settings"
Parts = dict[str, tuple[object, Extent]]
"""By what each is called: all that it is, and the track that it bears on."""


class Changes:
    def __init__(self, old: Territory, new: Territory) -> None:
        self.id = old.id
        self._old = old
        before, after = _parts(old), _parts(new)
        self.spans: dict[Span, str] = {}
        for name in {**before, **after}:
            was, now = before.get(name), after.get(name)
            if was != now and not (name == RULES and was and now and was[0] == now[0]):
                for parts in (before, after):
                    for span in parts.get(name, (None, ()))[1]:
                        self.spans.setdefault(span, name)

    def along(self, span: Span) -> Iterator[str]:
        """What has changed on a span, or at a place given as an empty one."""
        for changed, name in self.spans.items():
            is_at = not span.length_ft and changed.low_ft <= span.from_ft <= changed.high_ft
            if extents.shared(span, changed) or (is_at and changed.track == span.track):
                yield name

    def at(self, id: str) -> Iterator[str]:
        """What has changed on the track of a switch, diamond, circuit or boundary."""
        old, spans = self._old, list[Span]()
        spans += old.zones.by_id[id].spans if id in old.zones.by_id else ()
        spans += old.circuits[id].spans if id in old.circuits else ()
        spans += _doorstep(old, id) if id in old.graph.boundaries else ()
        for span in spans:
            yield from self.along(span)


def _parts(territory: Territory) -> Parts:
    layout, zones = territory.layout, territory.zones.by_id
    whole = {each.id: (territory.graph.whole(Way(each.id, True)),) for each in layout.tracks}
    everywhere = tuple(span for (span,) in whole.values())
    parts: Parts = {}
    for track in layout.tracks:
        parts[f"track {track.id}"] = track.model_dump(exclude=LABELS), whole[track.id]
    for switch in layout.switches:
        facts = switch.model_dump(exclude=LABELS), territory.moving_with(switch.id)
        parts[f"switch {switch.id}"] = facts, zones[switch.id].spans
    for diamond in layout.diamonds:
        parts[f"diamond {diamond.id}"] = diamond.model_dump(exclude=LABELS), zones[diamond.id].spans
    for circuit in territory.circuits.values():
        parts[f"circuit {circuit.id}"] = circuit.model_dump(exclude=LABELS), circuit.spans
    for block in territory.blocks.by_id.values():
        parts[f"control block {block.id}"] = block.ends, block.extent
    for boundary in layout.boundaries:
        parts[f"boundary {boundary}"] = None, _doorstep(territory, boundary)
    for boundary, neighbour in territory.neighbours.items():
        shared = territory.blocks.of(_doorstep(territory, boundary)[0].track)
        parts[f"the neighbour at {boundary}"] = neighbour, shared.extent
    rules = layout.method, layout.signalled, layout.settings
    return {**parts, RULES: (rules, everywhere)}


def _doorstep(territory: Territory, boundary: str) -> Extent:
    return extents.cut((territory.graph.rest(territory.graph.entrance(boundary)),), 0, 1)
