"""Taking back what was lined: for a cancelled route (A7), or beyond a train that stays (X7).

Nothing is unlocked here. The lining is cut short, and the locks go only when a holding proves that
the authority service has seen that, and has had the train's answer.
"""

from qmb_interlocking import routes
from qmb_interlocking.conflicts import is_ahead_and_not_going, opposing, through_zones_of
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Movement
from qmb_interlocking.steps import steps_ahead
from qmb_protocol.answers import Cancellation, Refusal, not_found
from qmb_protocol.office import Retreat


def cancel_route(plant: Plant, id: str) -> Refusal | None:
    """The routes that follow on from it go too. None means that the answer will come later."""
    for movement in plant.current.values():
        for index, route in enumerate(movement.routes):
            if route.id == id:
                return _cancel(plant, movement, index)
    return not_found("route", id)


def take_back(plant: Plant, train: str) -> Refusal | None:
    """Cancels all of a train's routes, and asks for a nearer limit even if it has none."""
    movement = plant.current.get(train)
    if movement is None or movement.holding.stage != "active":
        return not_found("train", train)
    return _cancel(plant, movement, 0)


def _cancel(plant: Plant, movement: Movement, first: int) -> Refusal | None:
    if refusal := routes.unroutable(movement.but(retreat=None)):
        return refusal
    kept = tuple(route for route in movement.routes[:first] if not route.cancelled)
    dropped = tuple(route.but(cancelled=True) for route in movement.routes[len(kept) :])
    for route in movement.routes[first:]:
        if not route.cancelled:
            plant.ledger.note("route_cancelled", route.id, "CAD asked.", train=movement.id)
    to_ft = kept[-1].end_ft if kept else movement.holding.from_ft
    retreat = Retreat(revision=movement.lining.revision + 1, to_ft=to_ft, asks_train=True)
    views = tuple(routes.view(movement, route) for route in dropped[first - len(kept) :])
    waiting = {**movement.waiting_calls, plant.ledger.ticket: views}
    plant.save(movement.but(routes=(*kept, *dropped), retreat=retreat, waiting_calls=waiting))
    return None


def follow_up(plant: Plant, movement: Movement, *, abandoned: bool) -> Movement:
    """Looks at a new holding for the end of a retreat. One for a run that is over is abandoned."""
    holding, retreat = movement.holding, movement.retreat
    if retreat is None or not (abandoned or holding.lining_seen >= retreat.revision):
        return movement
    done = abandoned or not holding.awaits_train
    for ticket, views in movement.waiting_calls.items():
        state = {"state": "cancelled" if done else "cancelling"}
        cancelled = tuple(view.but(**state) for view in views)
        plant.ledger.answer(ticket, Cancellation(train=movement.id, settled=done, routes=cancelled))
    if not done:
        return movement.but(waiting_calls={})
    plant.followers_in_doubt = True
    kept_ft = max(retreat.to_ft, holding.to_ft)
    return movement.but(
        retreat=None,
        waiting_calls={},
        waits_for=None,
        routes=tuple(route for route in movement.routes if not route.cancelled),
        reserved_ft=min(movement.reserved_ft, kept_ft),
        lined_ft=min(movement.lined_ft, kept_ft),
    )


def recall_followers(plant: Plant) -> None:
    """X6 and X7 held when a train's zones were reserved. They must go on holding."""
    if not plant.followers_in_doubt:
        return
    plant.followers_in_doubt = False
    for movement in list(plant.current.values()):
        if (
            movement.retreat
            or movement.holding.claim
            or movement.reserved_ft <= movement.holding.to_ft
        ):
            continue
        afresh = movement.but(reserved_ft=movement.holding.to_ft)
        for step in steps_ahead(plant.territory.zones, afresh):
            if step.start_ft >= movement.reserved_ft:
                break
            ahead = through_zones_of(movement, step)
            stays = any(is_ahead_and_not_going(other, ahead) for other in plant.others(movement.id))
            if stays or opposing(plant, movement, step):
                revision = movement.lining.revision + 1
                retreat = Retreat(revision=revision, to_ft=step.start_ft, asks_train=False)
                plant.save(movement.but(retreat=retreat))
                break
