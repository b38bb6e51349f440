"""Which WIUs a train needs to hear from (W3)."""

from typing import NamedTuple

from qmb_protocol.office import Holding
from qmb_rail import extents
from qmb_rail.graph import Way, facing_on
from qmb_rail.layout import Circuit
from qmb_rail.paths import within
from qmb_rail.territory import Territory
from qmb_rail.values import Extent


class Standing(NamedTuple):
    """All that decides it. An extension changes none of this."""

    under: Extent
    enters_at: str | None

    @classmethod
    def of(cls, holding: Holding) -> "Standing":
        # Where it moves both ways, all of its PTCEA counts as under it.
        reach_ft = None if holding.moves_both_ways else max(holding.head_ft - holding.from_ft, 0)
        return cls(extents.cut(holding.extent, 0, reach_ft), holding.enters_at)


def wius_for(territory: Territory, standing: Standing) -> list[str]:
    """Those under the train, and those ahead on any path that it may be given."""
    under = standing.under
    wius = [wiu for _, _, circuit in territory.circuits_along(under) for wiu in circuit.wius]
    ahead = _ahead(territory, *standing)
    for span in (*under, *ahead):
        for _, _, circuit in territory.circuits_along((span,)):
            wius += _standing_on(circuit, (span,))
        for forward in (True, False):
            way = Way(span.track, forward)
            switch = territory.switches.get(territory.graph.node_ahead(way))
            at_end = territory.graph.whole(way).to_ft in (span.from_ft, span.to_ft)
            if switch and switch.wiu and at_end:
                wius.append(switch.wiu)
    return list(dict.fromkeys(wius))


def _ahead(territory: Territory, under: Extent, enters_at: str | None) -> Extent:
    if under:
        start = facing_on(under)
    elif enters_at:
        start = territory.graph.entrance(enters_at)
    else:
        return ()
    reach_ft = territory.settings.relay_ahead_ft
    return tuple(span for span, _ in within(territory.graph, start, reach_ft))


def _standing_on(circuit: Circuit, extent: Extent) -> tuple[str, ...]:
    if circuit.kind == "conventional":
        return circuit.wius
    ends = (extents.rear(circuit.spans), extents.front(circuit.spans))
    posts = zip(circuit.wius, ends, strict=True)
    return tuple(wiu for wiu, place in posts if extents.distances_to(extent, place))
