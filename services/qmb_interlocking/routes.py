"""Taking a route from CAD (X1)."""

from typing import Literal

from qmb_interlocking.conflicts import free_steps, obstacle_in, opposing
from qmb_interlocking.deadlock import would_deadlock
from qmb_interlocking.pathfinding import path_for
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Movement, Route
from qmb_interlocking.steps import steps_ahead
from qmb_protocol.answers import Refusal, RouteView, not_found
from qmb_protocol.requests import NewRoute
from qmb_rail.values import Outside


def set_route(plant: Plant, new: NewRoute) -> Route | Refusal:
    movement = plant.current.get(new.train)
    if movement is None or movement.holding.stage != "active":
        return not_found("train", new.train)
    extent = unroutable(movement) or path_for(plant.territory, movement, new)
    if isinstance(extent, Refusal):
        return extent
    exits_at = new.to.boundary if isinstance(new.to, Outside) else None
    route = Route(number=0, start_ft=movement.end_ft, extent=extent, exits_at=exits_at)
    if not new.stack and (refusal := _conflict(plant, movement, route)):
        return refusal
    routed = movement.but(routes=(*movement.routes, route))
    # A stacked route is checked again at each control point, as it is lined. A forced one is not.
    steps = [] if new.stack else free_steps(plant, routed)[0]
    vetted_ft = route.end_ft if new.force else steps[-1].end_ft if steps else movement.reserved_ft
    if deadlock := would_deadlock(plant, movement, routed.but(reserved_ft=vetted_ft)):
        if not new.force:
            return deadlock
        plant.ledger.note("deadlock_check_forced", new.train, deadlock.detail)
    number = plant.ledger.next_number("route")
    route = route.but(number=number, vetted_ft=vetted_ft)
    plant.save(movement.but(routes=(*movement.routes, route)))
    plant.traffic_changed = True
    detail = {"train": new.train, "extent": extent, "exits_at": exits_at}
    plant.ledger.note(
        "route_set", route.id, "CAD asked.", stack=new.stack, force=new.force, **detail
    )
    return route


def find(plant: Plant, id: str) -> RouteView | Refusal:
    found = (view(e, route) for e in plant.current.values() for route in e.routes if route.id == id)
    return next(found, not_found("route", id))


def views(plant: Plant) -> tuple[RouteView, ...]:
    return tuple(view(each, route) for each in plant.current.values() for route in each.routes)


def view(movement: Movement, route: Route) -> RouteView:
    unlined: Literal["waiting", "lining"] = (
        "lining" if movement.reserved_ft >= route.end_ft else "waiting"
    )
    state: Literal["waiting", "lining", "lined"] = (
        "lined" if movement.lined_ft >= route.end_ft else unlined
    )
    return RouteView(
        id=route.id,
        train=movement.id,
        state="cancelling" if route.cancelled else state,
        extent=route.extent,
        exits_at=route.exits_at,
    )


def unroutable(movement: Movement) -> Refusal | None:
    train = movement.id
    if not movement.holding.takes_routes:
        return Refusal(code="not_routable", detail=f"{train} has fixed limits, and takes no route.")
    if movement.holding.claim:
        return Refusal(code="train_busy", detail=f"Another change to {train} is under way.")
    if movement.retreat and movement.retreat.asks_train:
        return Refusal(code="train_busy", detail=f"{train} has yet to answer a cancellation.")
    return None


def _conflict(plant: Plant, movement: Movement, route: Route) -> Refusal | None:
    proposed = movement.but(routes=(*movement.routes, route), reserved_ft=route.start_ft)
    steps = steps_ahead(plant.territory.zones, proposed)
    # An opposing train is the root cause of any lock that it has, so it is named first.
    found = (check(plant, proposed, step) for check in (opposing, obstacle_in) for step in steps)
    return next((conflict.refusal for conflict in found if conflict), None)
