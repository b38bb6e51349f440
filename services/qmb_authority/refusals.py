"""Reasons for refusing a call that several rules have in common."""

from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.records import Train
from qmb_protocol.answers import Refusal, invalid
from qmb_rail import extents
from qmb_rail.values import Extent, Location

NO_GRANTS = Refusal(code="grants_stopped", detail="An operator has stopped new grants here.")


def busy(train: Train) -> Refusal | None:
    """One change at a time."""
    if train.is_frozen or train.ticket:
        return Refusal(code="train_busy", detail=f"Another change to {train.id} is under way.")
    if train.shortening:
        return Refusal(code="train_busy", detail=f"{train.id} has yet to answer a cancellation.")
    return None


def bad_extent(book: Book, name: str, extent: Extent) -> Refusal | None:
    fault = book.territory.graph.extent_fault(extent)
    return invalid("bad_extent", f"{name}: {fault}.") if fault else None


def taken(book: Book, train: Train, extent: Extent, *but: Holder) -> Refusal | None:
    """Why a train cannot have an extent in place of its PTCEA."""
    for start_ft, end_ft, holder in book.conflicts(train, extent, Holder("train", train.id), *but):
        where = extents.describe(extents.cut(extent, start_ft, end_ft))
        if holder.kind == "bulletin":
            detail = f"{where} is out of service, by bulletin {holder.id}."
            return Refusal(code="track_blocked", detail=detail)
        return Refusal(code="track_held", detail=f"{holder.id} holds or fouls {where}.")
    return None


def moving(train: Train) -> Refusal:
    detail = f"{train.id} last reported {train.speed_mph:g} mph, and must be stopped."
    return Refusal(code="train_moving", detail=detail)


def bad_location(book: Book, name: str, place: Location | None) -> Refusal | None:
    fault = book.territory.graph.location_fault(place) if place else None
    return invalid("bad_location", f"{name}: {fault}.") if fault else None


def parted(train: Train) -> Refusal:
    return Refusal(code="pulled_apart", detail=f"{train.id} may have left cars behind.")


def stale(train: Train, revision: int) -> Refusal | None:
    if revision == train.revision:
        return None
    detail = f"The PTCEA of {train.id} is at revision {train.revision}, not {revision}."
    return Refusal(code="stale_revision", detail=detail)


def not_by_voice(train: Train) -> Refusal | None:
    if train.by_voice or train.kind != "train":
        return None
    detail = f"{train.id} is communicating and enforcing, and speaks for itself."
    return Refusal(code="not_by_voice", detail=detail)


def not_inside(train: Train) -> Refusal | None:
    """A train that may run out of the territory, or has yet to get in, has no fixed ends."""
    entering = train.enters_at and train.from_ft == 0 and train.head_ft < train.length_ft
    if entering or train.ptcea.exits_at:
        detail = f"{train.id} is not wholly inside the territory, or is free to run out of it."
        return Refusal(code="not_in_territory", detail=detail)
    return None
