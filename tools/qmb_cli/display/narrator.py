"""Puts what is happening into railroad words."""

from collections.abc import Iterator
from itertools import combinations

from pydantic import TypeAdapter

from qmb_protocol.answers import Event
from qmb_rail import extents
from qmb_rail.territory import Territory
from qmb_rail.values import FEET_PER_MILE, Extent, Location, OnTrack
from qmb_sim.train.train import Train
from qmb_sim.world import World

_EXTENT: TypeAdapter[Extent] = TypeAdapter(Extent)
FOLLOWING_EVERY_MS = 120_000  # A close follower is extended every few seconds; we tell of a few.


class Narrator:
    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self._to_limits: dict[str, OnTrack] = {}
        self._from_limits: dict[OnTrack, str] = {}
        self._told_following_ms: dict[str, int] = {}
        self._periods_s: dict[str, int] = {}
        self._moving: dict[str, bool] = {}
        self._passed: set[tuple[str, str]] = set()

    def place(self, place: Location) -> str:
        if not isinstance(place, OnTrack):
            return place.boundary
        return f"{self._territory.label(place)} on {self._track_name(place.track)}"

    def of_event(self, event: Event) -> Iterator[str]:
        """From the office's journal."""
        subject, detail = event.subject, event.detail
        match event.kind:
            case "route_set":
                end = detail["exits_at"] or self.place(_front(detail["extent"]))
                yield f"Dispatcher routes {detail['train']} to {end}."
            case "switch_commanded":
                point = self._territory.zones.by_id[subject].control_point
                yield f"Interlocking throws {subject} at {point} to {detail['position']}."
            case "authority_revised":
                yield from self._of_revision(event)
            case "train_left":
                yield f"{subject} has left the territory, and holds no track."
            case "hazard_began" if detail["hazard"] != "circuit_unknown":
                mph = self._territory.settings.restricted_speed_mph
                yield f"Every PTCEA over circuit {subject} is now restricted to {mph:g} mph there."
            case "hazard_ended" if detail["hazard"] != "circuit_unknown":
                yield f"Circuit {subject} is restored: {event.why}"
            case "alarm_raised":
                yield f"ALARM: {event.why}"

    def of_world(self, world: World) -> Iterator[str]:
        """From what the trains are really doing."""
        for train in world.trains.values():
            moving, was = train.body.speed_mph > 0, self._moving.get(train.id)
            if moving != bool(was):
                self._moving[train.id] = moving
                verb = "stops at" if was else "enters at" if was is None else "moves off from"
                entry = (
                    self._territory.label(head)
                    if isinstance(head := train.body.head, OnTrack)
                    else head
                )
                yield f"{train.id} {verb} {entry}."
        for one, other in combinations(world.trains.values(), 2):
            if (one.id, other.id) not in self._passed and (words := self._passing(one, other)):
                self._passed.add((one.id, other.id))
                yield words

    def _of_revision(self, event: Event) -> Iterator[str]:
        train, extent = event.subject, _EXTENT.validate_python(event.detail["extent"])
        period_s = event.detail["rollup_period_s"]
        if period_s < self._periods_s.get(train, 0):
            yield f"CLOSE FOLLOWING: {train} has a follower, and now rolls up every {period_s} s."
        self._periods_s[train] = period_s
        self._from_limits = {at: id for at, id in self._from_limits.items() if id != train}
        if not extent:
            return
        self._from_limits[extents.rear(extent)] = train
        to_limit = extents.front(extent)
        if to_limit == self._to_limits.get(train):
            return
        self._to_limits[train] = to_limit
        leader = self._from_limits.get(to_limit)
        if leader is None:
            yield f"PTCEA of {train} now runs to {self.place(to_limit)}."
        elif event.at_ms - self._told_following_ms.get(train, 0) >= FOLLOWING_EVERY_MS:
            self._told_following_ms[train] = event.at_ms
            place = self._territory.label(to_limit)
            yield f"{leader} rolls up to {place}, and {train} is extended to there."

    def _passing(self, one: Train, other: Train) -> str | None:
        """Their heads are level, on different tracks."""
        heads = [train.body.extent[-1:] for train in (one, other)]
        if not all(heads):
            return None
        (mine,), (theirs,) = heads
        miles = [self._territory.milepost(extents.front(head)) for head in heads]
        if mine.track == theirs.track or miles[0] is None or miles[1] is None:
            return None
        if abs(miles[0] - miles[1]) * FEET_PER_MILE > 250:
            return None
        names = self._track_name(mine.track), self._track_name(theirs.track)
        kind = "OVERTAKE" if mine.forward == theirs.forward else "MEET"
        return f"{kind} at MP {miles[0]:.1f}: {one.id} on {names[0]}, {other.id} on {names[1]}."

    def _track_name(self, track: str) -> str:
        return self._territory.graph.tracks[track].name or track


def _front(extent: object) -> OnTrack:
    return extents.front(_EXTENT.validate_python(extent))
