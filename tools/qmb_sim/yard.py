"""What crews do to the trains themselves: cutting off cars, and coupling up."""

from dataclasses import replace

from qmb_rail import extents
from qmb_rail.graph import Facing, facing_back, facing_on
from qmb_rail.paths import find_path
from qmb_rail.values import Extent
from qmb_safety.sighting import Sighting
from qmb_sim.train.consist import Consist
from qmb_sim.world import World


def split(
    world: World, train: str, rear: str, length_ft: int, revision: int, *, powered: bool = False
) -> None:
    """The train is stopped. Its crew then waits for the PTCEA of that revision."""
    body = world.trains[train].body
    whole, footprint = body.consist, body.extent
    front = _resized(whole, whole.length_ft - length_ft)
    world.add_train(
        train, front, extents.cut(footprint, length_ft)
    ).onboard.lowest_revision = revision
    if powered:
        world.add_train(rear, _resized(whole, length_ft), extents.cut(footprint, 0, length_ft))
    else:
        world.cars[rear] = Sighting(
            rear, whole.train_class, extents.cut(footprint, 0, length_ft), 0
        )


def join(world: World, train: str, other: str, revision: int) -> None:
    """Both are stopped, and whichever is behind closes the gap."""
    body = world.trains[train].body
    theirs = world.cars[other].extent if other in world.cars else world.trains[other].body.extent
    length_ft = body.consist.length_ft + extents.length_ft(theirs)
    ahead, behind = _paths_over(world, body.extent, theirs)
    if ahead and (not behind or extents.length_ft(ahead) < extents.length_ft(behind)):
        covered = extents.join(body.extent, ahead)
    else:
        covered = extents.join(extents.reverse(behind), body.extent)
    world.remove(other)
    footprint = extents.cut(covered, extents.length_ft(covered) - length_ft)
    world.add_train(
        train, _resized(body.consist, length_ft), footprint
    ).onboard.lowest_revision = revision


def pull_apart(world: World, train: str, length_ft: int) -> Sighting:
    """A coupler fails. The cars stop where they are, with the end-of-train device on them."""
    whole = world.trains[train]
    cars = extents.cut(whole.body.extent, 0, length_ft)
    id = f"{train}/cars"
    # Without a vital rear the train goes on giving back track, with the cars still on it.
    vital = whole.body.consist.vital_rear
    world.cars[id] = Sighting(id, "freight", cars, 0, belongs_to=train, is_stray=not vital)
    whole.onboard.end_of_train_ft = whole.body.rear_ft if vital else None
    whole.body.consist = replace(
        whole.body.consist, length_ft=whole.body.consist.length_ft - length_ft - 1
    )
    return world.cars[id]


def _paths_over(world: World, mine: Extent, theirs: Extent) -> tuple[Extent, Extent]:
    """Forward and backward, to the far end of the other."""

    def over(start: Facing) -> Extent:
        ends = (extents.rear(theirs), extents.front(theirs))
        paths = (find_path(world.territory.graph, start, end) or () for end in ends)
        return next((path for path in paths if not extents.gaps(theirs, path)), ())

    return over(facing_on(mine)), over(facing_back(mine))


def _resized(consist: Consist, length_ft: int) -> Consist:
    weight_tons = round(consist.weight_tons * length_ft / consist.length_ft)
    return replace(consist, length_ft=length_ft, weight_tons=weight_tons, vital_rear=False)
