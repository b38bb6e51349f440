"""After a restore, nothing is thrown, lined or released until the trains are confirmed (R1)."""

from qmb_interlocking.plant import Plant
from qmb_protocol.office import Holdings

RECOVERED = "recovered_ms"


def is_held(plant: Plant) -> bool:
    return plant.ledger.restored_at_ms > plant.ledger.last_number(RECOVERED)


def end_if_confirmed(plant: Plant, message: Holdings) -> None:
    """The same message has every train's claim, which locks its zones again in the same step."""
    if is_held(plant) and message.complete and not message.is_recovering:
        plant.ledger.set_number(RECOVERED, plant.ledger.restored_at_ms)
        for lock in plant.locks.all():
            plant.release(lock, "It is from a backup, and the trains have been confirmed since.")
