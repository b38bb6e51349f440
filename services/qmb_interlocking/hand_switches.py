"""Hand-throw switches are never commanded. They are reserved, and a crew lines them (X9)."""

from collections.abc import Iterable

from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Lock
from qmb_protocol.answers import Refusal
from qmb_protocol.train import HandSwitch
from qmb_rail import extents
from qmb_rail.values import Position


def lies_right(plant: Plant, lock: Lock) -> bool:
    """By its indication, or by the crew's word where there is none."""
    report = plant.readings.switch(lock.zone, plant.ledger.now_ms)
    return report.position == lock.position if report else lock.confirmed


def prove(plant: Plant, lock: Lock) -> None:
    if lock.confirmed and not lies_right(plant, lock):
        # The WIU contradicts the crew, and must not be outvoted by falling silent.
        plant.put_lock(lock.but(confirmed=False))
    if lock.proved or lock.spent or not lies_right(plant, lock):
        return
    status = plant.readings.fresh(plant.territory.switches[lock.zone].wiu, plant.ledger.now_ms)
    # No command number vouches for it, and another crew may have had it until just now.
    if lock.confirmed or lock.in_use or (status and status.sent_at_ms >= lock.reserved_at_ms):
        plant.lock(
            lock, f"It {'was confirmed' if lock.confirmed else 'indicates'} {lock.position}."
        )


def being_lined_by(plant: Plant, zone: str, but_for: str) -> str | None:
    """Another train whose crew may yet throw this switch."""
    if not plant.is_hand(zone):
        return None
    locks = (lock for each in plant.territory.moving_with(zone) for lock in plant.locks_in(each))
    return next(
        (e.train for e in locks if e.train != but_for and e.position and not e.proved), None
    )


def to_be_lined(plant: Plant, unsound: Iterable[Lock]) -> tuple[HandSwitch, ...]:
    """Those that are reserved for this train and no other, and are not seen to lie right."""
    return tuple(
        HandSwitch(switch=lock.zone, position=lock.position)
        for lock in unsound
        if lock.position
        and plant.is_hand(lock.zone)
        and not lies_right(plant, lock)
        and _is_its_own(plant, lock)
    )


def take_report(plant: Plant, train: str, switch: str, position: Position) -> Refusal | None:
    """A report that contradicts a lock is believed, whoever makes it."""
    if not plant.is_hand(switch):
        return Refusal(code="power_switch", detail=f"{switch} is no hand-throw switch.")
    locks = [lock for lock in plant.locks_in(switch) if lock.position]
    contradicted = [lock for lock in locks if lock.confirmed and lock.position != position]
    for lock in contradicted:
        plant.put_lock(lock.but(confirmed=False))
        detail = (
            f"{train} reports {switch} {position}. It is locked {lock.position} for {lock.train}."
        )
        plant.alarms.raise_until_acknowledged("switch_contradicted", switch, detail)
    mine = [lock for lock in locks if (lock.train, lock.position) == (train, position)]
    for lock in mine:
        if not lock.confirmed and lies_right(plant, lock.but(confirmed=True)):
            plant.put_lock(lock.but(confirmed=True))
            why = f"The crew of {train} reported it."
            plant.ledger.note("switch_confirmed", switch, why, train=train, position=position)
    if mine or contradicted:
        return None
    return Refusal(code="not_reserved", detail=f"{switch} is not reserved {position} for {train}.")


def _is_its_own(plant: Plant, lock: Lock) -> bool:
    if plant.block_on(lock.zone) or plant.obstructed is None:
        return False
    for switch in plant.territory.moving_with(lock.zone):
        if any(other.train != lock.train for other in plant.locks_in(switch)):
            return False
        if extents.overlaps(plant.territory.zones.by_id[switch].spans, plant.obstructed):
            return False
    return True
