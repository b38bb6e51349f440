"""From where CAD says that a route should end, to the track that it takes."""

from qmb_interlocking.records import Movement
from qmb_protocol.answers import Refusal, invalid
from qmb_protocol.requests import AtControlPoint, AtMilepost, NewRoute
from qmb_rail import extents
from qmb_rail.graph import Facing, facing_on
from qmb_rail.paths import find_path
from qmb_rail.territory import Territory
from qmb_rail.values import Extent, Location, OnTrack, Outside


def path_for(territory: Territory, movement: Movement, new: NewRoute) -> Extent | Refusal:
    graph, to = territory.graph, new.to
    for track in (*new.via, getattr(to, "track", None)):
        if track and track not in graph.tracks:
            return invalid("bad_location", f"There is no track {track}.")
    places = _places(territory, to)
    if isinstance(places, Refusal):
        return places
    if movement.exits_at:
        return invalid("no_path", f"{new.train} is already routed out at {movement.exits_at}.")
    start, train_class = _start(territory, movement), movement.holding.train_class
    found = (find_path(graph, start, each, train_class=train_class, via=new.via) for each in places)
    paths = list(dict.fromkeys(path for path in found if path is not None))
    if isinstance(to, AtControlPoint):
        paths = [path for path in paths if not _passes(territory, path, to.control_point)]
        paths.sort(key=lambda path: graph.running_time(path, train_class))
    if not paths:
        here = OnTrack(start.way.track, start.offset_ft)
        via = f" by way of {', '.join(new.via)}" if new.via else ""
        return invalid(
            "no_path", f"{new.train} cannot run forward from {here} to {_name(to)}{via}."
        )
    if isinstance(to, AtMilepost) and len(paths) > 1:
        ends = tuple(map(extents.front, paths))
        detail = f"{_name(to)} could be {' or '.join(map(str, ends))}. Give its track too."
        return invalid("ambiguous_milepost", detail).but(candidates=ends)
    if not isinstance(to, Outside) and (zone := territory.zones.at(extents.front(paths[0]))):
        return invalid("ends_in_zone", f"{_name(to)} is within the zone of {zone.id}.")
    return paths[0]


def _places(
    territory: Territory, to: Location | AtControlPoint | AtMilepost
) -> list[Location] | Refusal:
    if isinstance(to, OnTrack | Outside):
        fault = territory.graph.location_fault(to)
        return invalid("bad_location", f"to: {fault}.") if fault else [to]
    if isinstance(to, AtMilepost):
        places = territory.places_at(to.milepost)
    else:
        zones = (z for z in territory.zones.by_id.values() if z.control_point == to.control_point)
        places = [extents.front((arm.span,)) for z in zones for arm in z.arms if arm.reaches_edge]
    found: list[Location] = [each for each in places if to.track in (None, each.track)]
    return found or invalid("bad_location", f"to: there is no {_name(to)}.")


def _passes(territory: Territory, path: Extent, control_point: str) -> bool:
    zones = territory.zones
    return any(
        zones.by_id[each.zone].control_point == control_point for each in zones.passages(path)
    )


def _start(territory: Territory, movement: Movement) -> Facing:
    if plan := movement.plan:
        return facing_on(plan)
    assert movement.holding.enters_at, "an active train holds track, or waits to enter"
    return territory.graph.entrance(movement.holding.enters_at)


def _name(to: Location | AtControlPoint | AtMilepost) -> str:
    if isinstance(to, OnTrack | Outside):
        return str(to)
    name = (
        f"MP {to.milepost:g}" if isinstance(to, AtMilepost) else f"control point {to.control_point}"
    )
    return f"{name} on {to.track}" if to.track else name
