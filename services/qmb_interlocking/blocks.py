"""The dispatcher's blocks: a blocked switch is not thrown, and blocked track is not lined (A16)."""

from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Block
from qmb_protocol.answers import BlockView, Refusal, invalid, not_found
from qmb_protocol.requests import NewBlock
from qmb_rail import extents


def apply(plant: Plant, new: NewBlock) -> BlockView | Refusal:
    spans = new.extent or ()
    if new.switch and new.switch not in plant.territory.switches:
        return not_found("switch", new.switch)
    if fault := plant.territory.graph.spans_fault(spans):
        return invalid("bad_extent", f"extent: {fault}.")
    for movement in plant.current.values():
        claimed = movement.holding.claim.extent if movement.holding.claim else ()
        # A block behind a gang's limits or standing cars is what blocks are for.
        if movement.holding.takes_routes and extents.overlaps(
            (*movement.reserved, *claimed), spans
        ):
            detail = f"{movement.id} holds some of that track, or is lined onto it."
            return Refusal(code="track_held", detail=detail)
    id = f"K{plant.ledger.next_number('block')}"
    view = BlockView(id=id, switch=new.switch, extent=spans, reason=new.reason)
    plant.blocks.put(Block(id=id, view=view))
    plant.ledger.note("block_applied", id, new.reason, switch=new.switch, extent=spans)
    return view


def lift(plant: Plant, id: str) -> BlockView | Refusal:
    if id not in plant.blocks:
        return not_found("block", id)
    view = plant.blocks[id].view
    plant.blocks.delete(id)
    plant.traffic_changed = True
    plant.ledger.note("block_lifted", id, "The dispatcher lifted it.")
    return view
