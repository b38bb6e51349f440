"""Taking track back by the train's consent, with no time locking (A7)."""

from qmb_authority.book import Book
from qmb_authority.issuance import reissue, reissue_all
from qmb_authority.records import Shortening, Train
from qmb_protocol.office import Retreat
from qmb_rail.zones import interlocked


def take_retreat(book: Book, train: Train, retreat: Retreat) -> Train:
    """The nearer limit is the end of the remaining routes, or else the next zone ahead."""
    if retreat.revision <= train.retreat_seen or not retreat.asks_train:
        return train
    train = train.but(retreat_seen=retreat.revision)
    to_ft = (
        retreat.to_ft
        if retreat.to_ft >= _nearest_ft(train)
        else _next_zone_ft(book, train, train.from_ft)
    )
    if to_ft is None and train.ptcea.exits_at:
        _lapse(book, train)
    if to_ft is None or to_ft > train.to_ft or (to_ft == train.to_ft and not train.ptcea.exits_at):
        return train
    return _ask(book, train, to_ft, "Its route was cancelled.")


def take_reply(book: Book, train: Train, revision: int, accepted: bool) -> None:
    asked = train.shortening
    if asked is None or revision != asked.revision:
        return
    if not accepted:
        ask_further_on(book, train, "The train cannot stop short.")
        return
    why = "The train accepted a nearer limit."
    extent = train.part(train.from_ft, asked.to_ft)
    reissue(book, train.but(shortening=None), why, revision=revision, extent=extent, exits_at=None)
    reissue_all(book, f"{train.id} gave track back.")


def keep_ahead_of_train(book: Book, train: Train) -> Train:
    """A limit that the train has run past is as good as refused."""
    if train.shortening and train.shortening.to_ft < _nearest_ft(train):
        return ask_further_on(book, train, "The train has passed the limit that was asked for.")
    return train


def ask_further_on(book: Book, train: Train, why: str) -> Train:
    assert train.shortening
    to_ft = _next_zone_ft(book, train, train.shortening.to_ft + 1)
    if to_ft is not None:
        return _ask(book, train, to_ft, why)
    # The train may be ignoring every revision below one that it accepted too late.
    return book.revise(train.but(shortening=None), _lapse(book, train), revision=train.revision)


def _lapse(book: Book, train: Train) -> str:
    detail = f"{train.id} has no zone ahead that it can stop short of, and keeps its PTCEA."
    book.alarms.raise_until_acknowledged("cancellation_lapsed", train.id, detail)
    return detail


def _ask(book: Book, train: Train, to_ft: int, why: str) -> Train:
    asked = Shortening(revision=train.revision + 1, to_ft=to_ft)
    book.ledger.note(
        "shortening_asked", train.id, why, revision=asked.revision, to=train.place(to_ft)
    )
    book.revised[train.id] = None
    return book.save(train.but(shortening=asked))


def _nearest_ft(train: Train) -> int:
    """No To limit can be behind the head, or leave a PTCEA with no track."""
    return max(train.head_ft, train.from_ft + 1)


def _next_zone_ft(book: Book, train: Train, beyond_ft: int) -> int | None:
    """Never a place within overlapping zones, from which a train could take no other path."""
    passages = book.territory.zones.passages(train.extent)
    edges = (train.from_ft + enter_ft for enter_ft, _ in interlocked(passages))
    return next((at_ft for at_ft in edges if at_ft >= max(beyond_ft, _nearest_ft(train))), None)
