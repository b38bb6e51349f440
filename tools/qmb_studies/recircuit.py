"""The same track with other circuits, to ask what they would be worth."""

from collections.abc import Iterator
from typing import Literal

from qmb_import.layouts.names import Ids
from qmb_rail import extents
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory

Circuits = Literal["unchanged", "halved", "virtual"]


def with_circuits(territory: Territory, circuits: Circuits) -> Territory:
    """Only those that are read from both ends change. The circuits over switches stay."""
    if circuits == "unchanged":
        return territory
    if all(each.kind == "conventional" for each in territory.circuits.values()):
        raise ValueError(f"{territory.id} has no NGTC or VBTC that could be {circuits}")
    ids, made = Ids([*territory.circuits, *territory.wius]), list[Circuit]()
    for circuit in territory.circuits.values():
        if circuit.kind == "conventional":
            made.append(circuit)
        elif circuits == "virtual":
            made.append(circuit.model_copy(update={"kind": "vbtc"}))
        else:
            made += _halves(circuit, ids)
    return Territory(territory.layout.model_copy(update={"circuits": tuple(made)}))


def _halves(circuit: Circuit, ids: Ids) -> Iterator[Circuit]:
    if not (half_ft := extents.length_ft(circuit.spans) // 2):
        yield circuit
        return
    near, middle, far = circuit.wius[0], ids.new(f"{circuit.id}-middle"), circuit.wius[1]
    for id, wius, spans in (
        (circuit.id, (near, middle), extents.cut(circuit.spans, 0, half_ft)),
        (ids.new(circuit.id), (middle, far), extents.cut(circuit.spans, half_ft)),
    ):
        yield circuit.model_copy(update={"id": id, "wius": wius, "spans": spans, "generated": True})
