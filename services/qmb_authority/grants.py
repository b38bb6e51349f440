"""An operator's stop on new grants (A19). Its alarm is its record, so nobody can miss it."""

from qmb_authority.book import GRANTS_STOPPED, Book
from qmb_authority.issuance import reissue_all
from qmb_protocol.operations import GrantsView


def stop(book: Book, reason: str) -> GrantsView:
    book.alarms.raise_until_cleared(GRANTS_STOPPED, book.territory.id, reason)
    reissue_all(book, reason)
    return view(book)


def resume(book: Book, reason: str) -> GrantsView:
    book.alarms.clear(GRANTS_STOPPED, book.territory.id, reason)
    reissue_all(book, reason)
    return view(book)


def view(book: Book) -> GrantsView:
    reasons = (each.detail for each in book.alarms.views() if each.kind == GRANTS_STOPPED)
    return GrantsView(stopped=book.grants_stopped, reason=next(reasons, None))
