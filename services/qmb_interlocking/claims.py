"""Giving zones to a PTCEA that does not come from a route (A2)."""

from qmb_interlocking.conflicts import blocked, zone_conflict
from qmb_interlocking.hand_switches import being_lined_by
from qmb_interlocking.lining import doubts_about
from qmb_interlocking.plant import POSITIONS, Plant
from qmb_interlocking.records import Lock, Movement
from qmb_interlocking.switches import Switches
from qmb_protocol.answers import Refusal
from qmb_protocol.office import Claim, Verdict
from qmb_rail import extents
from qmb_rail.zones import Passage, paths_differ


def reserve_claim(plant: Plant, movement: Movement, claim: Claim) -> Verdict:
    passages = [
        each.shifted(claim.from_ft) for each in plant.territory.zones.passages(claim.extent)
    ]
    if refusal := _refusal(plant, movement, claim, passages):
        return Verdict(claim=claim.number, state="refused", refusal=refusal)
    for passage in passages:
        confirmed = any(lock.confirmed for lock in plant.locks_in(passage.zone))
        lock = plant.reserve(movement.id, claim.run, passage, passage.enter_ft)
        if claim.is_occupied:  # A train is there already, so nothing may be thrown from now on.
            plant.use(lock.but(confirmed=confirmed))
    return Verdict(claim=claim.number, state="waiting")


def judge_claims(plant: Plant, switches: Switches) -> None:
    for movement in list(plant.current.values()):
        claim, verdict = movement.holding.claim, movement.verdict
        if claim and verdict and verdict.state == "waiting":
            _judge(plant, switches, movement, claim)


def covers(claim: Claim, lock: Lock) -> bool:
    return claim.run == lock.run and lock.enter_ft < claim.to_ft and claim.from_ft < lock.leave_ft


def _judge(plant: Plant, switches: Switches, movement: Movement, claim: Claim) -> None:
    """Any throw is waited out. Track with nothing on it yet also waits for its power switches."""
    locks = [lock for lock in plant.locks_of(movement.id, claim.run) if covers(claim, lock)]
    unsound = [lock for lock in locks if not switches.is_sound(lock)]
    awaited = [lock.zone for lock in locks if switches.may_be_moving(lock.zone)]
    if not claim.is_occupied:
        unlined = (lock for lock in unsound if not (lock.in_use and lock.proved))
        awaited += [lock.zone for lock in unlined if not plant.is_hand(lock.zone)]
    if not awaited:
        for lock in locks:
            plant.use(lock)
        doubts = doubts_about(lock.but(in_use=True) for lock in unsound)
        verdict = Verdict(claim=claim.number, state="granted", doubts=doubts)
        for route in movement.routes:
            why = "Its train was given other track."
            plant.ledger.note("route_cancelled", route.id, why, train=movement.id)
        plant.save(movement.but(verdict=verdict, routes=(), waits_for=None))
        return
    waited_ms = plant.ledger.now_ms - movement.claimed_at_ms
    if not claim.is_occupied and waited_ms > plant.settings.claim_wait_s * 1000:
        detail = f"{awaited[0]} could not be lined within {plant.settings.claim_wait_s:g} s."
        refusal = Refusal(code="switch_unknown", detail=detail)
        plant.save(
            movement.but(verdict=Verdict(claim=claim.number, state="refused", refusal=refusal))
        )


def _refusal(
    plant: Plant, movement: Movement, claim: Claim, passages: list[Passage]
) -> Refusal | None:
    if movement.retreat:
        return Refusal(code="train_busy", detail=f"Track is being taken back from {movement.id}.")
    for index, passage in enumerate(passages):
        if conflict := zone_conflict(plant, movement.id, passage):
            return conflict.refusal
        if _is_own_conflict(plant, movement.id, claim, passage, passages[:index]):
            detail = f"{passage.zone} is still locked for another move of {movement.id}."
            return Refusal(code="switch_locked", detail=detail)
        if not claim.is_occupied and (train := _pinned_by(plant, movement.id, passage)):
            detail = f"{passage.zone} cannot be thrown while {train} is in its zone."
            return Refusal(code="switch_locked", detail=detail)
        if not claim.is_occupied and (train := being_lined_by(plant, passage.zone, movement.id)):
            return Refusal(code="switch_locked", detail=f"{train} is lining {passage.zone}.")
    if claim.is_occupied:
        return None
    held = movement.holding.extent
    new_zones = (
        each
        for each in passages
        if not extents.overlaps(held, plant.territory.zones.by_id[each.zone].spans)
    )
    conflict = blocked(plant, extents.without(claim.extent, held), new_zones)
    return conflict.refusal if conflict else None


def _pinned_by(plant: Plant, train: str, passage: Passage) -> str | None:
    """A train short of the points of a switch that is not seen to lie right already (X3)."""
    wanted = POSITIONS.get(passage.crosses)
    for zone in plant.territory.moving_with(passage.zone) if wanted else ():
        for lock in plant.locks_in(zone):
            own_to_line = lock.train == train and plant.is_hand(zone)
            lies_right = plant.readings.position(zone, plant.ledger.now_ms) == wanted
            if lock.in_use and not (lock.position or own_to_line or lies_right):
                return lock.train
    return None


def _is_own_conflict(
    plant: Plant, train: str, claim: Claim, passage: Passage, earlier: list[Passage]
) -> bool:
    """A train has each zone on one path at a time, and a crossover one way at a time (T2)."""
    wanted = POSITIONS.get(passage.crosses)
    group = plant.territory.moving_with(passage.zone)
    locks = [lock for zone in group for lock in plant.locks_in(zone) if lock.train == train]
    had = [(lock.zone, lock.position, frozenset(lock.paths)) for lock in locks]
    had += [(e.zone, POSITIONS.get(e.crosses), e.paths) for e in earlier if e.zone in group]
    for zone, position, paths in had:
        if wanted and position and wanted != position:
            return True
        # A train that is there already may well lie on two legs, round a loop.
        if zone == passage.zone and not claim.is_occupied and paths_differ(paths, passage.paths):
            return True
    return False
