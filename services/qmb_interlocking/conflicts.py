"""What stands in a route's way. A conflict refuses it; a wait only delays it (X1, X6, X7)."""

from collections.abc import Iterable
from typing import NamedTuple

from qmb_interlocking.gates import Gate
from qmb_interlocking.hand_switches import being_lined_by
from qmb_interlocking.plant import POSITIONS, Plant
from qmb_interlocking.records import Lock, Movement
from qmb_interlocking.steps import Step, steps_ahead
from qmb_protocol.answers import Hold, Refusal
from qmb_rail import extents
from qmb_rail.graph import Way
from qmb_rail.values import Extent
from qmb_rail.zones import Passage, paths_differ


class Conflict(NamedTuple):
    hold: Hold
    refusal: Refusal


def free_steps(plant: Plant, movement: Movement) -> tuple[list[Step], Hold | None]:
    """The steps that could be reserved now, one after another, and what stops the next."""
    free: list[Step] = []
    for step in steps_ahead(plant.territory.zones, movement):
        conflict = opposing(plant, movement, step) or obstacle_in(plant, movement, step)
        if hold := conflict.hold if conflict else _wait_before(plant, movement, step, free):
            return free, hold
        free.append(step)
    return free, None


def obstacle_in(plant: Plant, movement: Movement, step: Step) -> Conflict | None:
    found = (zone_conflict(plant, movement.id, passage) for passage in step.passages)
    return (
        blocked(plant, step.extent, step.passages)
        or _closed(plant, movement.id, step.extent)
        or next(filter(None, found), None)
        or _stands_in_zone(plant, step)
        or _not_offered(plant, movement, step)
    )


def blocked(plant: Plant, extent: Extent, passages: Iterable[Passage]) -> Conflict | None:
    """A blocked switch may be passed as it lies. Blocked track may not be entered (A16)."""
    blocks = [each for each in plant.blocks.all() if extents.overlaps(extent, each.view.extent)]
    for passage in passages:
        position = POSITIONS.get(passage.crosses)
        block = plant.block_on(passage.zone) if position else None
        if block and plant.readings.position(passage.zone, plant.ledger.now_ms) != position:
            blocks.append(block)
    for block in blocks:
        what = block.view.switch or extents.describe(block.view.extent)
        detail = f"{what} is blocked by {block.id}: {block.view.reason}"
        return Conflict(
            Hold(kind="block", id=block.id), Refusal(code="track_blocked", detail=detail)
        )
    return None


def _closed(plant: Plant, train: str, extent: Extent) -> Conflict | None:
    for closure in plant.closures:
        if train not in closure.open_to and (parts := extents.overlaps(extent, closure.spans)):
            where = extents.describe(extents.cut(extent, *parts[0]))
            why = (
                "out of service, by bulletin"
                if closure.kind == "bulletin"
                else "within joint authority"
            )
            refusal = Refusal(code="track_blocked", detail=f"{where} is {why} {closure.id}.")
            return Conflict(Hold(kind=closure.kind, id=closure.id), refusal)
    return None


def zone_conflict(plant: Plant, train: str, passage: Passage) -> Conflict | None:
    """Another train has the zone on another path, or the other end of its crossover."""
    position = POSITIONS.get(passage.crosses)
    for zone in plant.territory.moving_with(passage.zone) if position else (passage.zone,):
        for lock in plant.locks_in(zone):
            crossed = zone == passage.zone and paths_differ(passage.paths, frozenset(lock.paths))
            set_against = position and lock.position and lock.position != position
            if lock.train != train and (crossed or set_against):
                detail = f"{zone} is locked {' and '.join(lock.paths)} for {lock.train}."
                refusal = Refusal(code="switch_locked", detail=detail)
                return Conflict(Hold(kind="train", id=lock.train), refusal)
    return None


def _stands_in_zone(plant: Plant, step: Step) -> Conflict | None:
    """A switch that has to move, but cannot, because a train stands short of its points (X3)."""
    for passage in step.passages:
        position = POSITIONS.get(passage.crosses)
        for zone in plant.territory.moving_with(passage.zone) if position else ():
            shown = plant.readings.position(zone, plant.ledger.now_ms)
            for lock in plant.locks_in(zone):
                if lock.in_use and not lock.spent and _holds_against(lock, step, shown, position):
                    detail = f"{zone} lies {shown}, and {lock.train} is in its zone."
                    refusal = Refusal(code="switch_locked", detail=detail)
                    return Conflict(Hold(kind="train", id=lock.train), refusal)
    return None


def _holds_against(lock: Lock, step: Step, shown: str, wanted: str | None) -> bool:
    if lock.position is None:
        return shown not in (wanted, "unknown")
    # Its own PTCEA can end within a zone that is locked for a route since cancelled.
    return lock.position != wanted and lock.enter_ft < step.start_ft < lock.leave_ft


def opposing(plant: Plant, movement: Movement, step: Step) -> Conflict | None:
    """X6. A train that is behind this one and moving away from it does not oppose it."""
    blocks = plant.territory.blocks
    wanted = list(blocks.along(step.extent))
    against = {
        Way(span.track, span.forward != mine.forward)
        for block, mine in wanted
        for span in block.extent
    }
    for other in plant.others(movement.id):
        if not other.may_run(against):
            continue
        for block, theirs in blocks.along(directed(plant, other)):
            if any(each is block and block.faces(mine, theirs) for each, mine in wanted):
                detail = f"{other.id} is lined, or stands, the other way on {block}."
                refusal = Refusal(code="opposing_route", detail=detail)
                return Conflict(Hold(kind="train", id=other.id), refusal)
    for gate in plant.gates.values():
        if gate.word and gate.word.is_facing and gate.is_faced_by(step.extent):
            beyond = f"{gate.neighbour.territory}, beyond {gate.neighbour.boundary}"
            detail = f"A train is lined, or stands, the other way in {beyond}."
            return Conflict(gate.hold, Refusal(code="opposing_route", detail=detail))
    return None


def _not_offered(plant: Plant, movement: Movement, step: Step) -> Conflict | None:
    """A17. Trains are lined in from a neighbour in the order in which it sends them."""
    gate = plant.gates.get(movement.holding.enters_at or "")
    if not gate or movement.holding.extent or step.start_ft:
        return None
    coming = gate.word.coming if gate.word and not gate.has_turn else ()
    unlined = (id for id in coming if not (id in plant.current and gate.lets_in(plant.current[id])))
    if next(unlined, None) == movement.id:
        return None
    detail = f"{movement.id} is not the next train that {gate.neighbour.territory} is sending."
    hold = Hold(kind="not_offered", id=gate.neighbour.boundary)
    return Conflict(hold, Refusal(code="not_offered", detail=detail))


def _wait_for_neighbour(plant: Plant, movement: Movement, step: Step) -> Hold | None:
    """A17. It needs the turn to face the boundary, and to be accepted before it is lined out."""
    leaves_at = movement.exits_at if step.end_ft >= movement.end_ft else None
    if leaves_at and plant.alarms.is_raised("neighbour_unknown", leaves_at):
        return Hold(kind="neighbour", id=leaves_at)
    for gate in plant.gates.values():
        is_way_out = leaves_at == gate.neighbour.boundary
        ahead = movement.part(movement.holding.to_ft, step.end_ft) if is_way_out else ()
        for other in plant.others(movement.id) if ahead else ():
            if extents.overlaps(ahead, other.holding.extent) and not gate.lets_out(other):
                return Hold(kind="train", id=other.id)
        if gate.is_faced_by(step.extent) and not (gate.word and gate.has_turn):
            return gate.hold
        if is_way_out and next_out(plant, gate) != movement.id:
            return gate.hold
        if gate.is_faced_by(step.extent) and (first := _goes_first(plant, gate, movement)):
            return Hold(kind="train", id=first)
    return None


def _goes_first(plant: Plant, gate: Gate, movement: Movement) -> str | None:
    """The neighbour expects the train on offer next, so no other may get in front of it."""
    offered = gate.said.coming[-1:] if gate.said else ()
    first = plant.current.get(next_out(plant, gate) or next(iter(offered), ""))
    if first is None or first.id == movement.id or gate.lets_out(first):
        return None
    return None if extents.overlaps(first.plan, movement.holding.extent) else first.id


def next_out(plant: Plant, gate: Gate) -> str | None:
    """The first train that the neighbour has accepted and we have yet to line out."""
    known = (plant.current.get(id) for id in (gate.word.accepted if gate.word else ()))
    here = (each for each in known if each and each.holding.stage == "active")
    return next((each.id for each in here if not gate.lets_out(each)), None)


def directed(plant: Plant, movement: Movement) -> Extent:
    """Gangs, cars, track and time, and trains within their joint limits face no way."""
    holding = movement.holding
    if not holding.takes_routes:
        return ()
    spans = (*movement.reserved, *(holding.claim.extent if holding.claim else ()))
    joint = [span for each in plant.closures if movement.id in each.open_to for span in each.spans]
    return extents.without(spans, joint) if joint else spans


def _wait_before(plant: Plant, movement: Movement, step: Step, earlier: list[Step]) -> Hold | None:
    """The train, perhaps this one, that has to move on before the step can be reserved."""
    if _holds_earlier_pass(plant, movement, step, earlier):
        return Hold(kind="train", id=movement.id)
    for passage in step.passages:
        if train := being_lined_by(plant, passage.zone, movement.id):
            return Hold(kind="train", id=train)
    ahead = through_zones_of(movement, step)
    for other in plant.others(movement.id):
        if _enters_first(movement, other) or is_ahead_and_not_going(other, ahead):
            return Hold(kind="train", id=other.id)
    return _wait_for_neighbour(plant, movement, step)


def _holds_earlier_pass(plant: Plant, movement: Movement, step: Step, earlier: list[Step]) -> bool:
    """T2. The other end of a crossover counts too, if it is wanted the other way."""
    locks = plant.locks_of(movement.id, movement.holding.run)
    passes = [(lock.zone, lock.leave_ft, lock.position) for lock in locks] + [
        (each.zone, each.leave_ft, POSITIONS.get(each.crosses))
        for before in earlier
        for each in before.passages
    ]
    for passage in step.passages:
        wanted = POSITIONS.get(passage.crosses)
        for zone, leave_ft, position in passes:
            if zone == passage.zone and leave_ft <= passage.enter_ft:
                return True
            turned = wanted and position and wanted != position
            if turned and zone in plant.territory.moving_with(passage.zone):
                return True
    return False


def _enters_first(movement: Movement, other: Movement) -> bool:
    """Trains outside one boundary have no order until one of them has been given track (A17)."""
    mine, theirs = movement.holding, other.holding
    both_outside = mine.enters_at == theirs.enters_at and not mine.extent and not theirs.extent
    return (
        both_outside and theirs.stage == "active" and other.reserved_ft > movement.reserved_ft == 0
    )


def through_zones_of(movement: Movement, step: Step) -> Extent:
    """From the train's To limit to the far side of the step's zones, if it has any."""
    to_ft = movement.holding.to_ft
    return movement.part(to_ft, max((each.leave_ft for each in step.passages), default=to_ft))


def is_ahead_and_not_going(other: Movement, ahead: Extent) -> bool:
    """X7: a zone beyond a train ahead is reserved only as far as that train has it reserved."""
    met = extents.overlaps(ahead, other.holding.extent)
    if not met or not other.holding.takes_routes:
        return bool(met)
    beyond = extents.cut(ahead, met[0][0])
    joins_ft = extents.overlaps(other.reserved, beyond[:1])[0][0]
    theirs = extents.cut(other.reserved, joins_ft)
    return extents.common_ft(beyond, theirs) < extents.length_ft(beyond)
