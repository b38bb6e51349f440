"""Taking a route from CAD (X1)."""

from qmb_interlocking.conflicts import conflict_in, free_steps, stands_in_zone
from qmb_interlocking.deadlock import would_deadlock
from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Movement, Route
from qmb_interlocking.steps import steps_ahead
from qmb_protocol.answers import Refusal, RouteView, invalid, not_found
from qmb_protocol.requests import NewRoute
from qmb_rail import extents
from qmb_rail.graph import Facing, facing_on
from qmb_rail.paths import find_path
from qmb_rail.values import Extent, OnTrack, Outside


def set_route(plant: Plant, new: NewRoute) -> Route | Refusal:
    movement = plant.current.get(new.train)
    if movement is None or movement.holding.stage != "active":
        return not_found("train", new.train)
    extent = _path(plant, movement, new)
    if isinstance(extent, Refusal):
        return extent
    exits_at = new.to.boundary if isinstance(new.to, Outside) else None
    route = Route(number=0, start_ft=movement.end_ft, extent=extent, exits_at=exits_at)
    if not new.stack and (refusal := _conflict(plant, movement, route)):
        return refusal
    routed = movement.but(routes=(*movement.routes, route))
    # A stacked route is checked again at each control point, as it is lined.
    steps = [] if new.stack else free_steps(plant, routed)[0]
    vetted_ft = steps[-1].end_ft if steps else movement.reserved_ft
    if deadlock := would_deadlock(plant, movement, routed.but(reserved_ft=vetted_ft)):
        if not new.force:
            return deadlock
        plant.ledger.note("deadlock_check_forced", new.train, deadlock.detail)
    number = plant.ledger.next_number("route")
    vetted_ft = route.end_ft if new.force else vetted_ft
    route = route.model_copy(update={"number": number, "vetted_ft": vetted_ft})
    plant.save(movement.but(routes=(*movement.routes, route)))
    plant.traffic_changed = True
    detail = {"train": new.train, "extent": extent, "exits_at": exits_at}
    plant.ledger.note("route_set", route.id, "CAD asked.", stack=new.stack, **detail)
    return route


def find(plant: Plant, id: str) -> RouteView | Refusal:
    return next((each for each in views(plant) if each.id == id), not_found("route", id))


def views(plant: Plant) -> tuple[RouteView, ...]:
    return tuple(_view(each, route) for each in plant.current.values() for route in each.routes)


def _view(movement: Movement, route: Route) -> RouteView:
    unlined = "lining" if movement.reserved_ft >= route.end_ft else "waiting"
    return RouteView(
        id=route.id,
        train=movement.id,
        state="lined" if movement.lined_ft >= route.end_ft else unlined,
        extent=route.extent,
        exits_at=route.exits_at,
    )


def _path(plant: Plant, movement: Movement, new: NewRoute) -> Extent | Refusal:
    territory = plant.territory
    if fault := territory.graph.location_fault(new.to):
        return invalid("bad_location", f"to: {fault}.")
    for track in new.via:
        if track not in territory.graph.tracks:
            return invalid("bad_location", f"via: there is no track {track}.")
    if movement.routes and (exit := movement.routes[-1].exits_at):
        return invalid("no_path", f"{new.train} is already routed out at {exit}.")
    start = _start(plant, movement)
    train_class = movement.holding.train_class
    extent = find_path(territory.graph, start, new.to, train_class=train_class, via=new.via)
    if extent is None:
        here = OnTrack(start.way.track, start.offset_ft)
        via = f" by way of {', '.join(new.via)}" if new.via else ""
        return invalid("no_path", f"{new.train} cannot run forward from {here} to {new.to}{via}.")
    if isinstance(new.to, OnTrack) and (zone := territory.zones.at(extents.front(extent))):
        return invalid("ends_in_zone", f"{new.to} is within the zone of {zone.id}.")
    return extent


def _start(plant: Plant, movement: Movement) -> Facing:
    if plan := movement.plan:
        return facing_on(plan)
    assert movement.holding.enters_at, "an active train holds track, or waits to enter"
    return plant.territory.graph.entrance(movement.holding.enters_at)


def _conflict(plant: Plant, movement: Movement, route: Route) -> Refusal | None:
    proposed = movement.but(routes=(*movement.routes, route), reserved_ft=route.start_ft)
    steps = steps_ahead(plant.territory.zones, proposed)
    conflicts = [
        conflict.refusal for step in steps if (conflict := conflict_in(plant, proposed, step))
    ]
    conflicts += filter(None, (stands_in_zone(plant, step) for step in steps))
    # An opposing train is the root cause of any lock that it has, so it is named first.
    return min(conflicts, key=lambda each: each.code != "opposing_route", default=None)
