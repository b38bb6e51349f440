"""How far a PTCEA reaches (A4)."""

from typing import Any

from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.records import Train
from qmb_authority.restrictions import conditions_of, leader_of
from qmb_protocol.answers import Hold
from qmb_protocol.office import Lining
from qmb_rail import extents
from qmb_rail.graph import facing_on
from qmb_rail.values import Extent
from qmb_rail.zones import interlocked


def reissue(book: Book, train: Train, why: str, **changes: Any) -> Train:
    """Brings a PTCEA up to date, with the given changes, in a single revision."""
    extent: Extent = changes.pop("extent", train.extent)
    if lining := _usable_lining(book, train):
        to_ft = train.from_ft + extents.length_ft(extent)
        book.holders.assign(Holder("train", train.id), extent)
        added, held_by = extension(book, train, to_ft, lining)
        if train.by_voice:
            added, held_by = _in_whole_blocks(book, added, held_by)
        opens_exit = held_by.kind == "boundary" and not train.ptcea.exits_at
        if book.grants_stopped and (added or opens_exit):
            added, held_by = (), Hold(kind="grants_stopped")
        extent = extents.join(extent, added)
        train = train.but(held_by=held_by)
        if held_by.kind == "boundary":
            changes["exits_at"] = lining.exits_at
    if (
        lining
        or not extent
        or not train.extent
        or extents.front(extent) != extents.front(train.extent)
    ):
        changes |= _about_leader(book, train, extent)
    return book.revise(train, why, extent=extent, **conditions_of(book, train, extent), **changes)


def extension(book: Book, train: Train, to_ft: int, lining: Lining) -> tuple[Extent, Hold]:
    """Up to the nearest of the lined route's end, a switch in doubt, and other holders."""
    if not lining.start_ft <= to_ft <= lining.end_ft:
        return (), lining.held_by
    ahead = extents.cut(lining.extent, to_ft - lining.start_ft)
    limits = [(each.start_ft, hold_for(each.holder)) for each in book.conflicts(train, ahead)]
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


def hold_for(holder: Holder) -> Hold:
    return Hold(kind="train" if holder.kind == "claim" else holder.kind, id=holder.id)


def _usable_lining(book: Book, train: Train) -> Lining | None:
    """An old lining's locks still hold, but nobody may be watching its switches (X8)."""
    if train.stage != "active" or train.is_frozen or train.shortening or not train.takes_routes:
        return None
    lining, sent_at_ms = book.linings.get(train.id, (None, 0))
    fresh = book.settings.is_fresh(sent_at_ms, book.ledger.now_ms)
    return lining if lining and fresh and lining.run == train.run else None


def _in_whole_blocks(book: Book, added: Extent, held_by: Hold) -> tuple[Extent, Hold]:
    """A train worked by voice is extended only to a control point or the track's end (A9)."""
    graph, zones = book.territory.graph, book.territory.zones
    switch = book.territory.switches.get(held_by.id or "") if held_by.kind == "switch" else None
    if not added or (switch and switch.kind == "hand"):  # Its crew has to get there to line it.
        return added, held_by
    front = facing_on(added)
    # One foot further on, to see a zone that starts just at the limit.
    rest = extents.cut((graph.rest(front),), 0, 1)
    beyond = rest or tuple(
        extents.cut((graph.whole(way),), 0, 1)[0] for way in graph.onward[front.way][:1]
    )
    if not beyond:
        return added, held_by
    passages = zones.passages(extents.join(added, beyond))
    gates = {each.enter_ft for each in passages if zones.by_id[each.zone].control_point}
    last_ft = max((at for at, _ in interlocked(passages) if at in gates), default=0)
    whole = last_ft == extents.length_ft(added) or held_by.kind != "route_end"
    return extents.cut(added, 0, last_ft), held_by if whole else Hold(kind="whole_blocks")


def _about_leader(book: Book, train: Train, extent: Extent) -> dict[str, Any]:
    leader = leader_of(book, train, extent)
    return {
        "leader_vital_rear": leader.from_is_vital if leader else None,
        "leader_from_at_ms": leader.from_at_ms if leader else None,
    }
