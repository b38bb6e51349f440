"""Refusing a route that would leave trains unable to get where they are going (X10)."""

from collections import defaultdict

from qmb_interlocking.plant import Plant
from qmb_interlocking.records import Movement
from qmb_protocol.answers import Refusal
from qmb_rail import extents
from qmb_rail.deadlock import Mover, stuck_trains
from qmb_rail.graph import facing_on
from qmb_rail.values import Extent, Outside


def would_deadlock(plant: Plant, before: Movement, after: Movement) -> Refusal | None:
    """Trains that were stuck already are not this route's doing."""
    destination = after.holding.destination
    leaves_at = after.exits_at if not before.exits_at else None
    if leaves_at and isinstance(destination, Outside) and leaves_at != destination.boundary:
        detail = f"{after.id} is bound for {destination.boundary}, and would leave at {leaves_at}."
        return Refusal(code="would_deadlock", detail=detail)
    others = [each for each in plant.others(before.id) if each.holding.stage == "active"]
    trains = [each for each in others if each.holding.takes_routes]
    if not any(each.holding.destination for each in (after, *trains)):
        return None
    fixed = (
        *(span for each in others if not each.holding.takes_routes for span in each.holding.extent),
        *(span for each in plant.closures if before.id not in each.open_to for span in each.spans),
        *(span for each in plant.blocks.all() for span in each.view.extent),
    )
    # Work on the line, or a train that is going nowhere, may hold every train up. It must not hide
    # a deadlock that would outlast it.
    bound = [each for each in trains if each.holding.destination]
    cases = [(trains, fixed), (trains, ()), (bound, ())]
    for rest, obstacles in (case for n, case in enumerate(cases) if case not in cases[:n]):
        if stuck := stuck_trains(plant.territory, _movers(plant, [after, *rest]), obstacles):
            already = stuck_trains(plant.territory, _movers(plant, [before, *rest]), obstacles)
            if not {each.train for each in stuck} <= {each.train for each in already}:
                return _refusal(plant, stuck)
    return None


def _refusal(plant: Plant, stuck: list[Mover]) -> Refusal:
    # Trains that wait outside are only queued behind the trouble.
    places = [
        f"{each.train} on {plant.territory.blocks.of(each.facing.way.track)}"
        for each in [each for each in stuck if each.standing] or stuck
    ]
    detail = f"These trains could no longer reach their destinations: {'; '.join(places)}."
    return Refusal(code="would_deadlock", detail=detail)


def _movers(plant: Plant, movements: list[Movement]) -> list[Mover]:
    """Each train at the end of what is reserved for it, or behind the train that stops it short."""
    movements = sorted(movements, key=lambda each: each.id)
    stop_ft = {each.id: max(each.reserved_ft, each.holding.to_ft) for each in movements}
    ahead = {each.id: each.part(each.holding.to_ft, stop_ft[each.id]) for each in movements}
    pairs = _followers_and_leaders(movements, ahead)
    standing = {each.id: _standing(each, stop_ft[each.id]) for each in movements}
    for _ in movements:  # Each pass settles at least one more train of a queue.
        settled = dict(stop_ft)
        for follower, leader in pairs:
            met = extents.overlaps(ahead[follower.id], standing[leader])
            if met and (short_ft := follower.holding.to_ft + met[0][0]) < stop_ft[follower.id]:
                stop_ft[follower.id] = short_ft
                standing[follower.id] = _standing(follower, short_ft)
        if settled == stop_ft:
            break
    return [
        _mover(plant, each, stop_ft[each.id], standing[each.id])
        for each in movements
        if not _is_out(each, stop_ft[each.id])
    ]


def _followers_and_leaders(
    movements: list[Movement], ahead: dict[str, Extent]
) -> list[tuple[Movement, str]]:
    on_track: dict[str, dict[str, Extent]] = defaultdict(dict)
    for each in movements:
        for span in each.holding.extent:
            on_track[span.track][each.id] = each.holding.extent
    pairs = []
    for each in movements:
        near = {id: held for span in ahead[each.id] for id, held in on_track[span.track].items()}
        met = (id for id in sorted(near) if extents.overlaps(ahead[each.id], near[id]))
        pairs += [(each, id) for id in met if id != each.id]
    return pairs


def _is_out(movement: Movement, stop_ft: int) -> bool:
    return movement.exits_at is not None and stop_ft >= movement.end_ft


def _standing(movement: Movement, stop_ft: int) -> Extent:
    if _is_out(movement, stop_ft):
        return ()
    return movement.part(stop_ft - movement.holding.room_ft, stop_ft)


def _mover(plant: Plant, movement: Movement, stop_ft: int, standing: Extent) -> Mover:
    holding, graph = movement.holding, plant.territory.graph
    return Mover(
        train=movement.id,
        room_ft=holding.room_ft,
        standing=standing,
        facing=facing_on(standing) if standing else graph.entrance(holding.enters_at or ""),
        routed=movement.part(stop_ft, movement.end_ft),
        routed_out=movement.exits_at is not None,
        destination=holding.destination,
    )
