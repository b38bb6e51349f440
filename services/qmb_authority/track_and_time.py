"""Track and time: fixed limits, in both directions, whose time limit frees nothing (A12)."""

from qmb_authority import claims, views
from qmb_authority.book import Book
from qmb_authority.issuance import reissue, reissue_all
from qmb_authority.records import Pending, Terms, Train
from qmb_authority.refusals import (
    bad_extent,
    busy,
    moving,
    not_inside,
    parted,
    taken,
)
from qmb_protocol.answers import Refusal, TrainView, invalid
from qmb_protocol.requests import Footprint, TrackAndTime
from qmb_rail import extents


def grant(book: Book, body: TrackAndTime) -> Refusal | None:
    """For a holder that has track already, the limits must take in all of it."""
    if refusal := bad_extent(book, "limits", body.limits):
        return refusal
    if body.until_ms <= book.ledger.now_ms:
        return invalid("time_passed", "until_ms: that time has already passed.")
    limits, from_ft = extents.join(body.limits), None
    holder = book.find(body.holder) or claims.newcomer(book, body.holder, Terms(length_ft=0))
    if isinstance(holder, Refusal):
        return holder
    if holder.stage == "registering":
        holder = holder.but(kind="gang", name=body.name)
    else:
        if refusal := not_inside(holder) or busy(holder):
            return refusal
        limits = extents.aligned(limits, holder.extent)
        if extents.gaps(holder.extent, limits):
            held = extents.describe(holder.extent)
            return invalid("bad_extent", f"limits: they must take in {holder.id}'s PTCEA, {held}.")
        from_ft = holder.from_ft - extents.overlaps(limits, holder.extent)[0][0]
    if refusal := taken(book, holder, limits):
        return refusal
    claim = claims.claim(book, holder, from_ft, limits, is_occupied=False)
    terms = holder.terms.but(until_ms=body.until_ms, reversing=False)
    pending = Pending(claim=claim, why="It was given track and time.", terms=terms)
    claims.open_claim(book, holder, pending)
    return None


def release(book: Book, train: Train, body: Footprint) -> TrainView | Refusal:
    """A train goes back to ordinary running, on the footprint that its crew reports."""
    if train.terms.until_ms is None or train.kind == "gang":
        detail = f"{train.id} is no train with track and time. A gang is removed instead."
        return Refusal(code="no_track_and_time", detail=detail)
    if refusal := bad_extent(book, "footprint", body.footprint) or busy(train):
        return refusal
    if train.is_moving or train.pulled_apart:
        return moving(train) if train.is_moving else parted(train)
    footprint = extents.aligned(extents.join(body.footprint), train.extent)
    if extents.gaps(footprint, train.extent) or extents.length_ft(footprint) < train.length_ft:
        return invalid("bad_footprint", "footprint: it must cover the train, within its limits.")
    start_ft, end_ft = extents.overlaps(train.extent, footprint)[0]
    if extents.cut(train.extent, start_ft, end_ft) != footprint:
        return invalid("bad_footprint", "footprint: it must be one stretch of the limits.")
    why = "It released its track and time."
    released = train.but(
        terms=train.terms.but(until_ms=None),
        from_ft=train.from_ft + start_ft,
        head_ft=train.from_ft + end_ft,
        head_is="unsure",
    )
    released = reissue(book, released, why, extent=footprint, base_revision=train.revision + 1)
    reissue_all(book, f"{train.id} gave track back.")
    return views.train(released)


def watch_the_time(book: Book) -> None:
    overdue = [
        train.id
        for train in book.active()
        if train.terms.until_ms is not None and train.terms.until_ms <= book.ledger.now_ms
    ]
    for id in overdue:
        detail = f"The track and time of {id} has run out. It keeps its limits until it reports."
        book.alarms.raise_until_cleared("track_and_time_expired", id, detail)
    for id in book.alarms.subjects("track_and_time_expired"):
        if id not in overdue:
            book.alarms.clear("track_and_time_expired", id, "It was released, or given more time.")
