"""The automatic dispatcher's train sheet: where each train is bound, as the office last said."""

from collections.abc import Sequence

from qmb_protocol.answers import RouteView, TrainView
from qmb_rail import extents
from qmb_rail.berths import Berth
from qmb_rail.blocks import Block
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, Extent, OnTrack

# A train's head is known only to within two minutes' run, and it needs room to brake beyond that.
LOOKAHEAD_FT = 5 * FEET_PER_MILE


class Sheet:
    def __init__(
        self, territory: Territory, trains: Sequence[TrainView], routes: Sequence[RouteView]
    ) -> None:
        self._territory = territory
        self._trains = {train.id: train for train in trains}
        self._routes = sorted(routes, key=lambda each: int(each.id[1:]))
        # Of those not yet routed out. They reach a berth in the order of their newest routes.
        self.paths: dict[str, Extent] = {train.id: train.extent for train in trains}
        for route in self._routes:
            if route.train in self.paths:
                is_over = route.exits_at or route.state == "cancelling"
                self.extend(route.train, None if is_over else route.extent)

    def extend(self, train: str, onward: Extent | None) -> None:
        """None if there is nothing more to do for it now."""
        before = self.paths.pop(train)
        if onward is not None:
            # Its PTCEA has some of its routes already, perhaps all of one.
            end = extents.front(before) if before else None
            done = self._territory.graph.distances_to(onward, end) if end else [0]
            self.paths[train] = extents.join(before, extents.cut(onward, done[0]) if done else ())

    def needs_route(self, train: str) -> bool:
        path, head = self.paths.get(train), self._trains[train].head
        if not path:
            return path is not None
        bound = self._bound_for(self._territory.blocks.of(path[-1].track))
        if any(self._precedes(other, train) for other in bound if other != train):
            return False
        gone = extents.distances_to(path, head) if isinstance(head, OnTrack) else []
        return extents.length_ft(path) - min(gone, default=0) < LOOKAHEAD_FT

    def has_room(self, berth: Berth, train: str) -> bool:
        """Trains going the same way may share a berth that holds them all."""
        ahead = [id for id in self._bound_for(berth.block) if not self._is_in_way(train, id)]
        return sum(map(self._room_ft, {*ahead, train})) <= berth.length_ft

    def has_slower_train(self, berth: Berth | None) -> bool:
        ahead = self._bound_for(berth.block) if berth else []
        return any(self._trains[id].train_class != "passenger" for id in ahead)

    def first_routes_past(self, train: str) -> list[str]:
        """For each follower that is routed beyond the end of this train's path."""
        path, found = self.paths[train], dict[str, str]()
        for route in self._routes if path else ():
            at = extents.distances_to(route.extent, extents.front(path))
            passes = at and at[0] < extents.length_ft(route.extent)
            if passes and route.train != train and route.state == "waiting":
                found.setdefault(route.train, route.id)
        return list(found.values())

    def _precedes(self, one: str, other: str) -> bool:
        if not extents.overlaps(self.paths[one], self.paths[other]):
            ends = (self.paths[one][-1], self.paths[other][-1])
            (_, mine), (_, theirs) = self._territory.blocks.along(ends)
            if mine.forward == theirs.forward:  # Neither has to get past the other.
                return (mine.to_ft > theirs.to_ft) == mine.forward
        order = list(self.paths)
        by_routes = order.index(one) < order.index(other)
        return self._is_in_way(one, other) or (by_routes and not self._is_in_way(other, one))

    def _is_in_way(self, one: str, other: str) -> bool:
        return bool(extents.overlaps(self.paths[other], self._trains[one].extent))

    def _bound_for(self, block: Block) -> list[str]:
        block_of = self._territory.blocks.of
        return [id for id, path in self.paths.items() if path and block_of(path[-1].track) is block]

    def _room_ft(self, id: str) -> int:
        train = self._trains[id]
        return self._territory.settings.room_ft(train.length_ft, train.vital_rear)
