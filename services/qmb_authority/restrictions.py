"""What a PTCEA carries besides its limits. Whatever restricts a train is in `restrictions`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from qmb_authority.book import Book
from qmb_authority.records import IssuedBulletin, Train
from qmb_protocol.train import Bulletin, JointLimits, Restriction
from qmb_rail import extents
from qmb_rail.values import Extent


class Limit(NamedTuple):
    """Measured from the PTCEA's From limit."""

    start_ft: int
    end_ft: int
    mph: float
    reason: str
    id: str | None = None


def conditions_of(book: Book, train: Train, extent: Extent) -> dict[str, Any]:
    touched = [each for each in book.bulletins.all() if extents.overlaps(extent, each.view.extent)]
    limits = [
        *_stops(book, train, extent),
        *_hazards(book, train, extent),
        *_behind_estimated_rear(book, train, extent),
        *_ways_of_working(book, train, extent),
        *(limit for bulletin in touched for limit in _bulletin(train, extent, bulletin)),
    ]
    restrictions = tuple(
        Restriction(extent=part, speed_mph=limit.mph, reason=limit.reason, id=limit.id)
        for limit in sorted(set(limits), key=lambda limit: (*limit[:4], limit.id or ""))
        if (part := extents.cut(extent, limit.start_ft, limit.end_ft))
    )
    return {
        "restrictions": restrictions,
        "bulletins": tuple(Bulletin.model_validate(dict(each.view)) for each in touched),
        "reversing": train.terms.reversing,
        "track_and_time_until_ms": train.terms.until_ms,
        "joint": _joint(book, train),
    }


def _stops(book: Book, train: Train, extent: Extent) -> Iterator[Limit]:
    for doubt in train.doubts:
        start_ft, end_ft = doubt.enter_ft - train.from_ft, doubt.leave_ft - train.from_ft
        yield Limit(start_ft, end_ft, 0, "switch_indication", doubt.switch)
    for start_ft, end_ft, holder in book.conflicts(train, extent) if book.obstructions else ():
        if holder.kind == "obstruction":
            yield Limit(start_ft, end_ft, 0, "obstruction", holder.id)


def _hazards(book: Book, train: Train, extent: Extent) -> Iterator[Limit]:
    """Restricted speed on the whole circuit, wherever in it the trouble may be (N4 to N7)."""
    mph = book.settings.restricted_speed_mph
    for hazard in (hazard for known in book.hazards.all() for hazard in known.hazards):
        # A layout may have changed since the hazard was stored.
        if hazard.but_for != train.id and hazard.circuit in book.territory.circuits:
            for start_ft, end_ft in extents.overlaps(
                extent, book.territory.protected_by(hazard.circuit)
            ):
                yield Limit(start_ft, end_ft, mph, hazard.kind, hazard.circuit)


def _behind_estimated_rear(book: Book, train: Train, extent: Extent) -> Iterator[Limit]:
    """In full moving block without circuits, only a vital rear shows that no cars were left."""
    territory, leader = book.territory, leader_of(book, train, extent)
    if territory.layout.method == "full_moving_block" and leader and not leader.from_is_vital:
        block = territory.blocks.of(leader.extent[0].track).extent
        detected = (span for _, _, each in territory.circuits_along(block) for span in each.spans)
        for start_ft, end_ft in extents.overlaps(extent, extents.without(block, detected)):
            yield Limit(
                start_ft, end_ft, book.settings.restricted_speed_mph, "estimated_rear", leader.id
            )


def leader_of(book: Book, train: Train, extent: Extent) -> Train | None:
    """Another train whose From limit is this To limit, and which is going the same way."""
    follows = train.held_by.kind == "train" and train.held_by.id != train.id
    leader = book.find(train.held_by.id or "") if follows else None
    if leader and leader.takes_routes and extent and leader.extent:
        return leader if book.territory.graph.leads_to(extent[-1], leader.extent[0]) else None
    return None


def _ways_of_working(book: Book, train: Train, extent: Extent) -> Iterator[Limit]:
    length_ft, restricted_mph = extents.length_ft(extent), book.settings.restricted_speed_mph
    if train.by_voice:
        mph = book.territory.fallback_mph(train.train_class, train.terms.poison_inhalation)
        yield Limit(0, length_ft, mph, "voice")
    if train.terms.reversing:
        yield Limit(0, length_ft, restricted_mph, "reverse_move")
    if train.terms.until_ms is not None:
        yield Limit(0, length_ft, restricted_mph, "track_and_time")
    if train.joint:
        for start_ft, end_ft in extents.overlaps(extent, book.joints[train.joint].limits):
            yield Limit(start_ft, end_ft, restricted_mph, "joint_authority", train.joint)


def _bulletin(train: Train, extent: Extent, bulletin: IssuedBulletin) -> Iterator[Limit]:
    view = bulletin.view
    mph: float | None = view.speed_mph or 0
    if view.kind == "work":
        mph = next((each.speed_mph for each in view.permissions if each.train == train.id), 0)
    # Gangs are the reason for work limits and track out of service, and are not stopped by them.
    if mph is not None and bulletin.in_force and (mph or train.kind != "gang"):
        for start_ft, end_ft in extents.overlaps(extent, view.extent):
            yield Limit(start_ft, end_ft, mph, f"{view.kind}_bulletin", view.id)


def _joint(book: Book, train: Train) -> JointLimits | None:
    if train.joint is None:
        return None
    others = tuple(id for id in book.members(train.joint) if id != train.id)
    return JointLimits(id=train.joint, limits=book.joints[train.joint].limits, others=others)
