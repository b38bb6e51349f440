"""How far a PTCEA reaches (A4), and what restricts it."""

from typing import Any

from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.records import Train
from qmb_authority.restrictions import restrictions_on
from qmb_protocol.answers import Hold
from qmb_protocol.office import Lining
from qmb_rail import extents
from qmb_rail.values import Extent


def reissue(book: Book, train: Train, why: str, **changes: Any) -> Train:
    """Brings a PTCEA up to date, with the given changes, in a single revision."""
    extent: Extent = changes.pop("extent", train.extent)
    if train.stage == "active" and (lining := _usable_lining(book, train)):
        to_ft = train.from_ft + extents.length_ft(extent)
        book.holders.assign(Holder("train", train.id), extent)
        added, held_by = extension(book, train, to_ft, lining)
        extent = extents.join(extent, added)
        train = train.but(held_by=held_by)
        if held_by.kind == "boundary":
            changes["exits_at"] = lining.exits_at
        changes |= _about_leader(book, extent, held_by)
    restrictions = restrictions_on(book, train, extent)
    return book.revise(train, why, extent=extent, restrictions=restrictions, **changes)


def extension(book: Book, train: Train, to_ft: int, lining: Lining) -> tuple[Extent, Hold]:
    """The track up to the nearest of the lined route's end, a switch in doubt, and other trains."""
    if not lining.start_ft <= to_ft <= lining.end_ft:
        return (), lining.held_by
    ahead = extents.cut(lining.extent, to_ft - lining.start_ft)
    limits = [
        (conflict.start_ft, _hold_for(conflict.holder))
        for conflict in book.holders.conflicts(ahead, train.id, but=[Holder("claim", train.id)])
    ]
    limits += [
        (max(doubt.enter_ft - to_ft, 0), Hold(kind="switch", id=doubt.switch))
        for doubt in lining.doubts
        if doubt.leave_ft > train.from_ft
    ]
    if (repeat_ft := extents.first_repeat_ft(ahead)) is not None:
        limits.append((repeat_ft, Hold(kind="train", id=train.id)))
    at_end = Hold(kind="boundary", id=lining.exits_at) if lining.exits_at else lining.held_by
    limits.append((extents.length_ft(ahead), at_end))
    limit_ft, held_by = min(limits, key=lambda limit: limit[0])
    return extents.cut(ahead, 0, limit_ft), held_by


def extend_those_behind(book: Book, leader: str) -> None:
    """In the same step as the leader's rollup, so that both are committed together."""
    for train in book.active():
        if train.held_by.id == leader and train.id != leader:
            reissue(book, train, f"{leader} gave track back.")


def reissue_all(book: Book, why: str) -> None:
    for train in book.active():
        reissue(book, train, why)


def _usable_lining(book: Book, train: Train) -> Lining | None:
    """An old lining's locks still hold, but nobody may be watching its switches (X8)."""
    if train.id not in book.linings:
        return None
    lining, sent_at_ms = book.linings[train.id]
    fresh = book.settings.is_fresh(sent_at_ms, book.ledger.now_ms)
    return lining if fresh and lining.run == train.run else None


def _hold_for(holder: Holder) -> Hold:
    return Hold(kind="obstruction" if holder.kind == "obstruction" else "train", id=holder.id)


def _about_leader(book: Book, extent: Extent, held_by: Hold) -> dict[str, Any]:
    """Only of a train whose From limit is this To limit, and which is going the same way."""
    leader = book.current.get(held_by.id or "") if held_by.kind == "train" else None
    if leader and extent and leader.extent:
        graph = book.territory.graph
        if graph.leads_to(extent[-1], leader.extent[0]):
            return {
                "leader_vital_rear": leader.from_is_vital,
                "leader_from_at_ms": leader.from_at_ms,
            }
    return {"leader_vital_rear": None, "leader_from_at_ms": None}
