"""Overspeed: against the track, and against the restrictions that the train has received."""

from dataclasses import dataclass

from qmb_protocol.train import Authority, Restriction
from qmb_rail.layout import Layout
from qmb_rail.values import OnTrack
from qmb_safety.geometry import Plan, Run, distance_along, feet, first_outside, meet, turned
from qmb_safety.sighting import Sighting

TOLERANCE_MPH = 0.1
REACTION_MS = 1000  # One sighting may pass between a restriction's arrival and the brakes.


@dataclass
class Notice:
    """A restriction that the train has received."""

    restriction: Restriction
    feet: list[Run]
    received_ms: int
    too_late: bool  # It came inside the braking distance.


class SpeedCheck:
    def __init__(self, layout: Layout, plan: Plan) -> None:
        self._settings = layout.settings
        self._plan = plan
        self._revision = -1
        self._notices: list[Notice] = []

    def received(self, authority: Authority, seen: Sighting | None, now_ms: int) -> None:
        if authority.revision <= self._revision:
            return
        self._revision = authority.revision
        before, self._notices = self._notices, []
        for restriction in authority.restrictions:
            runs = feet(restriction.extent)
            # A rollup trims a restriction, which does not make it a new one.
            same = (
                notice
                for notice in before
                if notice.restriction.speed_mph == restriction.speed_mph and meet(notice.feet, runs)
            )
            late = seen is not None and self._is_too_late(authority, restriction, seen)
            if earlier := next(same, None):
                grew = first_outside(runs, earlier.feet) is not None
                late = earlier.too_late or (grew and late)
            received_ms = earlier.received_ms if earlier and not grew else now_ms
            self._notices.append(Notice(restriction, runs, received_ms, late))

    def fault(self, seen: Sighting, now_ms: int) -> str | None:
        under = feet(seen.extent)
        for track, _ in under:
            limit = self._plan.tracks[track].speed_for(seen.train_class)
            if seen.speed_mph > limit + TOLERANCE_MPH:
                return f"{seen.speed_mph:.1f} mph on {track}, where the limit is {limit:g}"
        for notice in self._notices:
            limit = notice.restriction.speed_mph
            if seen.speed_mph > limit + TOLERANCE_MPH and (place := meet(under, notice.feet)):
                reacting = seen.braking_fully or now_ms - notice.received_ms <= REACTION_MS
                if not (notice.too_late and reacting):
                    return f"{seen.speed_mph:.1f} mph at {place}, restricted to {limit:g}"
        return None

    def _is_too_late(self, authority: Authority, restriction: Restriction, seen: Sighting) -> bool:
        runs = feet(restriction.extent)
        if meet(feet(seen.extent), runs):
            return True
        ahead = authority.extent
        if seen.extent:
            head = OnTrack(seen.extent[-1].track, seen.extent[-1].to_ft)
            last = seen.extent[-1]
            along = (s for s in ahead if meet(feet([s]), feet([last])))
            if any((s.to_ft > s.from_ft) != (last.to_ft > last.from_ft) for s in along):
                ahead = turned(ahead)  # It is backing up.
            ahead = self._plan.beyond(ahead, head) or ()
        distance_ft = distance_along(ahead, runs)
        rate = self._settings.target_braking_mph_per_s.of(seen.train_class)
        braking_mi = (seen.speed_mph**2 - restriction.speed_mph**2) / (2 * rate * 3600)
        return distance_ft is not None and distance_ft < braking_mi * 5280
