"""Following what the authority service has committed: claims (A2) and release (X5)."""

from qmb_interlocking.conflicts import zone_conflict
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Lock, Movement
from qmb_interlocking.switches import Switches
from qmb_protocol.office import Claim, Holding, Lining, Verdict


def take_holding(plant: Plant, holding: Holding) -> None:
    movement = plant.movements.get(holding.train)
    if movement is None:
        lining = Lining(train=holding.train, revision=0, run=holding.run)
        movement = Movement(id=holding.train, holding=holding, lining=lining)
    elif holding.serial <= movement.holding.serial:
        return
    if holding.run != movement.holding.run or holding.stage == "left":
        movement = movement.but(routes=(), reserved_ft=0, lined_ft=0, waits_for=None)
    verdict = movement.verdict
    if holding.claim and not (verdict and verdict.claim == holding.claim.number):
        verdict = _reserve_claim(plant, holding.train, holding.claim)
    elif verdict and not holding.claim:
        verdict = Verdict(claim=verdict.claim, state="closed")
    plant.save(
        movement.but(
            holding=holding,
            verdict=verdict,
            routes=tuple(route for route in movement.routes if route.end_ft > holding.from_ft),
            reserved_ft=max(movement.reserved_ft, holding.to_ft),
            lined_ft=max(movement.lined_ft, holding.to_ft),
        )
    )
    plant.traffic_changed = True


def _reserve_claim(plant: Plant, train: str, claim: Claim) -> Verdict:
    passages = [
        each.shifted(claim.from_ft) for each in plant.territory.zones.passages(claim.extent)
    ]
    for passage in passages:
        if conflict := zone_conflict(plant, train, passage):
            return Verdict(claim=claim.number, state="refused", refusal=conflict.refusal)
    for passage in passages:
        lock = plant.reserve(train, claim.run, passage, passage.enter_ft)
        # The train is there already, so from now on nothing may be thrown under it.
        plant.put_lock(lock.but(in_use=True, proved=lock.proved or lock.position is None))
    return Verdict(claim=claim.number, state="waiting")


def grant_claims(plant: Plant, switches: Switches) -> None:
    """A throw that went out before the claim came in is waited out (A2)."""
    for movement in list(plant.current.values()):
        claim, verdict = movement.holding.claim, movement.verdict
        if claim and verdict and verdict.state == "waiting":
            locks = plant.locks_of(movement.id, claim.run)
            if not any(switches.may_be_moving(lock.zone) for lock in locks):
                plant.save(movement.but(verdict=Verdict(claim=claim.number, state="granted")))


def release_locks(plant: Plant) -> None:
    for lock in plant.locks.all():
        if _is_behind(lock, plant.movements[lock.train].holding) and not plant.unclear_circuit(
            lock.zone
        ):
            plant.release(lock, f"{lock.train} has given the zone back.")


def _is_behind(lock: Lock, holding: Holding) -> bool:
    """A From limit only moves forward, so a PTCEA that is past a zone cannot grow into it."""
    if holding.claim and holding.claim.run == lock.run:
        return False
    return holding.stage == "left" or holding.run > lock.run or holding.from_ft >= lock.leave_ft
