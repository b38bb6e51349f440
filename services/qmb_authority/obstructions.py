"""Protecting track on which a train is reported without a PTCEA for it (A5, A18)."""

from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.issuance import reissue, reissue_all
from qmb_authority.records import Obstruction
from qmb_protocol.answers import ObstructionView, Refusal, not_found
from qmb_rail import extents
from qmb_rail.values import Extent


def protect(book: Book, train: str, extent: Extent, alarm: str, reason: str) -> None:
    """A later report adds to an earlier one: we cannot tell which of them is true."""
    known = book.obstructions.get(train)
    book.alarms.raise_until_cleared(alarm, train, reason)
    if known and not extents.gaps(extent, known.spans):
        return
    kept = [each for each in known.extents if extents.gaps(each, extent)] if known else []
    obstruction = Obstruction(id=train, extents=(*kept, extent), reason=reason)
    book.obstructions.put(obstruction)
    book.close_track(Holder("obstruction", train), obstruction.spans)
    book.ledger.note("obstruction_reported", train, reason, extent=extent)
    reissue_all(book, reason)


def keep_report(book: Book, train: str, footprint: Extent, refusal: Refusal) -> None:
    """A train that could not be registered gets no PTCEA, but it may well be there (A18)."""
    reason = f"{train} was reported at {extents.describe(footprint)}. {refusal.detail}"
    protect(book, train, footprint, "unauthorized_train", reason)


def settle(book: Book, id: str, reason: str) -> ObstructionView | Refusal:
    """The dispatcher has found out where the train is, and says that the track is safe to use."""
    if id not in book.obstructions:
        return not_found("obstruction", id)
    settled = view(book.obstructions[id])
    book.obstructions.delete(id)
    book.close_track(Holder("obstruction", id), ())
    book.ledger.note("obstruction_settled", id, reason)
    for alarm in ("overrun", "unauthorized_train"):
        book.alarms.clear(alarm, id, reason)
    why = f"The report of {id} was settled."
    if train := book.find(id):  # It may be standing there, so it has the first call on the track.
        reissue(book, train, why)
    reissue_all(book, why)
    return settled


def view(obstruction: Obstruction) -> ObstructionView:
    return ObstructionView(
        id=obstruction.id, extents=obstruction.extents, reason=obstruction.reason
    )
