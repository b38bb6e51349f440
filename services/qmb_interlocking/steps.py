"""A route is lined control point by control point (X1)."""

from dataclasses import dataclass

from qmb_interlocking.records import Movement
from qmb_rail import extents
from qmb_rail.values import Extent
from qmb_rail.zones import Passage, Zones


@dataclass(frozen=True)
class Step:
    """A group of zones with no place to wait between them, and the plain track beyond."""

    start_ft: int
    end_ft: int
    extent: Extent
    passages: tuple[Passage, ...]


def steps_ahead(zones: Zones, movement: Movement) -> list[Step]:
    """What is left to reserve."""
    start_ft = movement.reserved_ft
    if start_ft >= movement.end_ft:
        return []
    plan, from_ft = movement.plan, movement.holding.from_ft
    passages = (each.shifted(from_ft) for each in zones.passages(plan))
    groups: list[list[Passage]] = [[]]
    for passage in passages:
        if passage.leave_ft > start_ft:
            if not _belongs(zones, groups[-1], passage):
                groups.append([])
            groups[-1].append(passage)
    starts = [start_ft, *(max(group[0].enter_ft, start_ft) for group in groups[1:])]
    ends = [*starts[1:], movement.end_ft]
    return [
        Step(start, end, extents.cut(plan, start - from_ft, end - from_ft), tuple(group))
        for start, end, group in zip(starts, ends, groups, strict=True)
        if start < end or group
    ]


def _belongs(zones: Zones, group: list[Passage], passage: Passage) -> bool:
    # A second pass through a zone is lined only after the first is released (T2).
    if not group or any(each.zone == passage.zone for each in group):
        return False
    control_point = zones.by_id[passage.zone].control_point
    return passage.enter_ft <= max(each.leave_ft for each in group) or (
        control_point is not None and control_point == zones.by_id[group[-1].zone].control_point
    )
