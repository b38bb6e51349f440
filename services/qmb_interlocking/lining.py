"""Reserving routes, and telling the authority service how far each is lined."""

from collections.abc import Iterable

from qmb_interlocking.conflicts import free_steps
from qmb_interlocking.deadlock import would_deadlock
from qmb_interlocking.hand_switches import to_be_lined
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Lock, Movement, Route
from qmb_interlocking.switches import Switches
from qmb_protocol.answers import Hold
from qmb_protocol.office import Doubt, Lining
from qmb_rail import extents


def reserve_routes(plant: Plant) -> None:
    """The oldest first, among those that can be reserved now (X1)."""
    while plant.traffic_changed:
        plant.traffic_changed = False
        waiting = [
            (route, movement.id)
            for movement in plant.current.values()
            for route in movement.routes
            if route.end_ft > movement.reserved_ft
            and not (movement.retreat or movement.holding.claim)
        ]
        plant.has_waiting_routes = bool(waiting)
        for route, train in sorted(waiting, key=lambda each: each[0].number):
            if _reserve(plant, plant.current[train], route):
                plant.traffic_changed = True  # An older route may have been waiting on this one.
                break


def _reserve(plant: Plant, movement: Movement, route: Route) -> bool:
    """Reserves as much of a route as it can, and says whether that was any."""
    if movement.reserved_ft < route.start_ft:
        return False
    asked = movement.but(routes=movement.routes[: movement.routes.index(route) + 1])
    steps, hold = free_steps(plant, asked)
    while steps and steps[-1].end_ft > route.vetted_ft:
        if not would_deadlock(plant, movement, movement.but(reserved_ft=steps[-1].end_ft)):
            break
        steps.pop()
        hold = Hold(kind="deadlock")
    for step in steps:
        for passage in step.passages:
            plant.reserve(movement.id, movement.holding.run, passage, step.start_ft)
        movement = movement.but(reserved_ft=step.end_ft)
    plant.save(movement.but(waits_for=hold))
    return bool(steps)


def update_linings(plant: Plant, switches: Switches) -> list[str]:
    """Returns the trains whose linings have changed."""
    due, plant.agenda.trains = plant.agenda.trains, set()
    movements = [plant.current[id] for id in plant.current if id in due] if due else []
    return [each.id for each in movements if _update_lining(plant, switches, each)]


def _update_lining(plant: Plant, switches: Switches, movement: Movement) -> bool:
    holding, retreat = movement.holding, movement.retreat
    reach_ft = max(movement.reserved_ft, holding.to_ft)
    locks = plant.locks_of(movement.id, holding.run)
    locks = [lock for lock in locks if not lock.spent and lock.enter_ft < reach_ft]
    unsound = [lock for lock in locks if not switches.is_sound(lock)]
    if unsound:  # Then time, blocks and other trains bear on it as well.
        plant.agenda.trains.add(movement.id)
    gates = [lock.gate_ft for lock in unsound if lock.leave_ft > holding.from_ft]
    lined_ft = movement.lined_ft
    if not (retreat or holding.claim):
        lined_ft = max(lined_ft, min([movement.reserved_ft, *gates]))
        for lock in locks:
            if lock.enter_ft < lined_ft and not lock.in_use:
                plant.use(lock)

    held_by = movement.waits_for or Hold(kind="route_end")
    if unsound and lined_ft < movement.reserved_ft:
        held_by = Hold(kind="switch", id=unsound[0].zone)
    routes = _unbroken(movement.routes)
    start_ft = routes[0].start_ft if routes else 0
    end_ft = min(lined_ft, retreat.to_ft) if retreat else lined_ft
    next_up = (lock for lock in unsound if lock.gate_ft <= holding.to_ft)
    lining = Lining(
        train=movement.id,
        revision=movement.lining.revision,
        run=holding.run,
        verdict=movement.verdict,
        has_left=holding.stage == "left",
        start_ft=start_ft,
        extent=extents.cut(extents.join(*(each.extent for each in routes)), 0, end_ft - start_ft),
        exits_at=routes[-1].exits_at if routes and end_ft >= routes[-1].end_ft else None,
        doubts=doubts_about(unsound),
        hand_switches=() if retreat or holding.claim else to_be_lined(plant, next_up),
        retreat=retreat,
        held_by=held_by,
    )
    if lining == movement.lining and lined_ft == movement.lined_ft:
        return False
    lining = lining.but(revision=lining.revision + 1)
    plant.save(movement.but(lined_ft=lined_ft, lining=lining))
    return True


def _unbroken(routes: Iterable[Route]) -> list[Route]:
    """After a cancellation, a new route starts at the To limit, which may be past the others."""
    last: list[Route] = []
    for route in routes:
        if not route.cancelled:
            last = [*last, route] if last and last[-1].end_ft == route.start_ft else [route]
    return last


def doubts_about(unsound: Iterable[Lock]) -> tuple[Doubt, ...]:
    return tuple(
        Doubt(switch=lock.zone, enter_ft=lock.enter_ft, leave_ft=lock.leave_ft)
        for lock in unsound
        if lock.in_use
    )
