"""Following what the authority service has committed, and releasing behind it (X5)."""

from qmb_interlocking import retreats
from qmb_interlocking.claims import covers, reserve_claim
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Lock, Movement
from qmb_protocol.office import Holding, Lining, Verdict


def take_holding(plant: Plant, holding: Holding) -> None:
    before = plant.movements.get(holding.train)
    if before is None:
        lining = Lining(train=holding.train, revision=0, run=holding.run)
        before = Movement(id=holding.train, holding=holding, lining=lining)
    elif holding.serial <= before.holding.serial:
        return
    is_over = holding.run != before.holding.run or holding.stage == "left"
    movement = retreats.follow_up(plant, before.but(holding=holding), abandoned=is_over)
    # A route out of the territory lasts until the train has left, even if it has no length.
    ahead = (each for each in movement.routes if each.end_ft > holding.from_ft or each.exits_at)
    kept = () if is_over else tuple(ahead)
    for route in (each for each in movement.routes if each not in kept and not each.cancelled):
        plant.ledger.note("route_ended", route.id, "Its train has done with it.", train=movement.id)
    movement = movement.but(routes=kept)
    if movement.routes or movement.retreat:
        reserved_ft = max(movement.reserved_ft, holding.to_ft)
        movement = movement.but(
            reserved_ft=reserved_ft, lined_ft=max(movement.lined_ft, holding.to_ft)
        )
    elif not holding.claim or is_over:  # With nothing lined, the PTCEA cannot grow.
        movement = movement.but(reserved_ft=holding.to_ft, lined_ft=holding.to_ft, waits_for=None)
    plant.save(_follow_claim(plant, movement))
    plant.traffic_changed = True


def is_routine(plant: Plant, holding: Holding) -> bool:
    """The train is just running along, and nobody is waiting for an answer about it."""
    known = plant.current.get(holding.train)
    if known is None or known.retreat or known.holding.claim or known.holding.awaits_train:
        return False
    return (holding.stage, holding.run, holding.claim) == ("active", known.holding.run, None)


def _follow_claim(plant: Plant, movement: Movement) -> Movement:
    claim, verdict = movement.holding.claim, movement.verdict
    if claim and not (verdict and verdict.claim == claim.number):
        plant.followers_in_doubt = True
        verdict = reserve_claim(plant, movement, claim)
        return movement.but(verdict=verdict, claimed_at_ms=plant.ledger.now_ms)
    if verdict and verdict.state != "closed" and not claim:
        plant.followers_in_doubt = True
        return movement.but(verdict=Verdict(claim=verdict.claim, state="closed"))
    return movement


def release_locks(plant: Plant) -> None:
    due, plant.agenda.locks = plant.agenda.locks, set()
    for lock in plant.oldest_first(due):
        if not lock.spent and _is_needed(plant, lock):
            continue
        # No train can be on a zone that was never granted, so that one need not wait.
        if not lock.in_use or not plant.unclear_circuit(lock.zone):
            plant.release(lock, f"{lock.train} has no more use for it.")
        elif lock.spent:
            plant.agenda.locks.add(lock.id)  # It still awaits its circuit.
        else:
            plant.put_lock(lock.but(spent=True))


def _is_needed(plant: Plant, lock: Lock) -> bool:
    """Whether the PTCEA is in the zone, or could come to be without asking here first."""
    movement = plant.movements[lock.train]
    holding = movement.holding
    if holding.claim and covers(holding.claim, lock):
        return True
    if holding.awaits_train and holding.stage != "left" and plant.is_hand(lock.zone):
        return True  # Its crew may not yet know that the switch is no longer theirs to line (X9).
    if holding.stage == "left" or holding.run != lock.run:
        return False
    return holding.from_ft < lock.leave_ft and lock.enter_ft < max(
        movement.reserved_ft, holding.to_ft
    )
