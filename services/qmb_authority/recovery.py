"""Coming back from a backup, which may be behind the trains (R1 to R3).

Nothing is sent but polls until the office has a word on every PTCEA. Then each is claimed afresh,
like a footprint, and no route is left that could extend it.
"""

from collections.abc import Iterator

from qmb_authority import claims, registration
from qmb_authority.book import Book
from qmb_authority.holders import Holder, Holders
from qmb_authority.records import Pending, Recovery, Train, Word
from qmb_authority.refusals import bad_extent
from qmb_authority.rollup import leave
from qmb_protocol.answers import (
    RECOVERING,
    RecoveringTrain,
    RecoveryView,
    Refusal,
    invalid,
    not_found,
)
from qmb_protocol.base import Message
from qmb_protocol.requests import HeldTrack, TrainList
from qmb_protocol.topics import Topic
from qmb_protocol.train import Poll, PollReply
from qmb_rail import extents
from qmb_rail.graph import way_of
from qmb_rail.values import Extent

IN_FLIGHT = "Messages from before the restore may still be on their way."
NOT_RECOVERING = Refusal(code="not_recovering", detail="The territory is not being recovered.")


def begin_if_restored(book: Book) -> None:
    id, settings = str(book.ledger.restored_at_ms), book.settings
    if not book.ledger.restored_at_ms or id in book.recoveries:
        return
    # Until then, a train or WIU could still take a message from the office that was lost.
    quiet_ms = book.ledger.now_ms + (settings.message_behind_s + settings.message_ahead_s) * 1000
    book.recoveries.put(Recovery(id=id, quiet_at_ms=round(quiet_ms)))
    why = "The office was restored from a backup. Confirm the list of trains and their PTCEAs."
    book.ledger.note("recovery_began", book.territory.id, why)
    book.alarms.raise_until_cleared("recovering", book.territory.id, why)


def poll(book: Book, recovery: Recovery) -> None:
    for id in _ids(book, recovery):
        revision = book.trains[id].revision if id in book.trains else 0
        book.ledger.send(Topic(book.territory.id, "train", id, "down"), Poll(revision=revision))


def hear(book: Book, recovery: Recovery, id: str, message: Message) -> None:
    """A train that the backup does not have is noted, and polled like the rest."""
    if id not in recovery.heard:
        recovery = book.recoveries.put(recovery.but(heard=(*recovery.heard, id)))
    if not isinstance(message, PollReply) or message.sent_at_ms < recovery.quiet_at_ms:
        return
    if id not in recovery.replied:
        recovery = book.recoveries.put(recovery.but(replied=(*recovery.replied, id)))
    known, said = book.current.get(id), recovery.words.get(id)
    if (known and not known.enforcing) or book.territory.graph.extent_fault(message.extent):
        return
    # One that has rebooted knows of no track, and may be standing anywhere.
    if not (message.extent or message.exits_at):
        return
    # The dispatcher's word stands, unless the train turns out to hold more.
    overruled = said and (said.is_forced or not extents.gaps(message.extent, said.extent))
    if not (said and said.by == "dispatcher" and overruled):
        word = Word(extent=extents.join(message.extent), exits_at=message.exits_at, by="train")
        _take_word(book, recovery, id, word)


def confirm_list(book: Book, body: TrainList) -> RecoveryView | Refusal:
    if (recovery := book.recovery) is None:
        return NOT_RECOVERING
    ids = [*body.trains, *(each.id for each in body.new_trains)]
    if twice := next((id for id in ids if ids.count(id) > 1), None):
        return invalid("invalid_request", f"{twice} is listed twice.")
    if unknown := next((id for id in body.trains if id not in _stored(book)), None):
        return not_found("train", unknown)
    for new in body.new_trains:
        if refusal := registration.fault_in(book, new):
            return refusal
    book.recoveries.put(recovery.but(listed=body))
    why = "The dispatcher confirmed the list of trains."
    book.ledger.note("train_list_confirmed", book.territory.id, why, trains=ids)
    return _review(book)


def confirm_ptcea(book: Book, id: str, body: HeldTrack) -> RecoveryView | Refusal:
    if (recovery := book.recovery) is None:
        return NOT_RECOVERING
    if id not in _ids(book, recovery):
        return not_found("train", id)
    if refusal := bad_extent(book, "extent", body.extent):
        return refusal
    if book.ledger.now_ms < recovery.quiet_at_ms:
        return Refusal(code="too_early", detail=IN_FLIGHT)
    said = recovery.words.get(id)
    if said and said.by == "train" and extents.gaps(said.extent, body.extent) and not body.force:
        detail = f"{id} itself reports that it holds {extents.describe(said.extent)}."
        return Refusal(code="track_held", detail=detail)
    extent = extents.join(body.extent)
    word = Word(extent=extent, exits_at=body.exits_at, by="dispatcher", is_forced=body.force)
    _take_word(book, recovery, id, word)
    return _review(book)


def view(book: Book) -> RecoveryView:
    if (recovery := book.recovery) is None:
        return RecoveryView(recovering=False, trains=(), waiting_for=())
    stored, listed = _stored(book), _listed(recovery)
    trains = tuple(
        RecoveringTrain(
            id=id,
            listed=id in listed,
            stored_extent=stored[id].extent if id in stored else None,
            extent=word.extent if (word := recovery.words.get(id)) else None,
            confirmed_by=word.by if word else None,
        )
        for id in _ids(book, recovery)
    )
    return RecoveryView(recovering=True, trains=trains, waiting_for=(*_obstacles(book, recovery),))


def finish_if_confirmed(book: Book) -> None:
    recovery = book.recovery
    if recovery is None or any(_obstacles(book, recovery)):
        return
    book.recoveries.put(Recovery(id=recovery.id, quiet_at_ms=recovery.quiet_at_ms, is_over=True))
    why = "Every train and PTCEA was confirmed after the restore."
    book.ledger.note("recovery_ended", book.territory.id, why)
    book.alarms.clear("recovering", book.territory.id, why)
    book.report_all = True
    described = {id: _described(book, recovery, id) for id in _listed(recovery)}
    # All the stale track goes first, since any train may now be on any of it.
    for train in list(book.current.values()):
        if train.ticket:
            book.ledger.answer(train.ticket, RECOVERING)
        book.save(train.but(pending=None, party_to=None, ticket=None, refusal=None))
    for id in [id for id in _stored(book) if id not in described]:
        leave(book, book.trains[id], "It is not on the dispatcher's list of trains.")
    for id, train in _stored(book).items():
        book.revise(train.but(stage="left", shortening=None), why, extent=())
        book.revised.pop(id, None)  # The train keeps what it has until it is sent the new PTCEA.
    for id, like in described.items():
        _claim(book, like, recovery.words[id], why)


def _claim(book: Book, like: Train, word: Word, why: str) -> None:
    terms = like.terms.but(reversing=False)
    train = claims.newcomer(book, like.id, terms)
    assert isinstance(train, Train), "every holder has just left"
    kept = ("name", "kind", "train_class", "joint", "communicating", "enforcing", "pulled_apart")
    train = train.but(**{name: getattr(like, name) for name in kept})
    if not word.extent or _ends_at(book, extents.reverse(word.extent)) == like.enters_at:
        train = train.but(enters_at=like.enters_at)
    claim = claims.claim(book, train, None, word.extent, is_occupied=True)
    exits_at = word.exits_at if word.exits_at == _ends_at(book, word.extent) else None
    pending = Pending(
        claim=claim, why=why, terms=terms, head_ft=claim.to_ft, exits_at=exits_at, was_known=True
    )
    claims.open_claim(book, train, pending, answers_call=False)


def _obstacles(book: Book, recovery: Recovery) -> Iterator[str]:
    if recovery.listed is None:
        yield "The dispatcher has not confirmed the list of trains."
    if book.ledger.now_ms < recovery.quiet_at_ms:
        yield IN_FLIGHT
    listed, holders = _listed(recovery), Holders(book.territory.zones)
    for id in _ids(book, recovery):
        word = recovery.words.get(id)
        if word is None and (id in listed or id in recovery.heard):
            yield f"The PTCEA of {id} is not confirmed."
        elif word and id in recovery.heard and not (id in recovery.replied or word.is_forced):
            yield f"{id} is on the air, and has yet to answer a poll."
        elif word and word.extent and id not in listed:
            yield f"{id} holds track, and is not on the list."
        elif word and not word.extent and id in listed:
            if word.exits_at or not _described(book, recovery, id).enters_at:
                yield f"{id} is on the list, but holds no track and waits at no boundary."
        elif word:
            for conflict in holders.conflicts(word.extent, id)[:1]:
                yield f"The PTCEAs of {conflict.holder.id} and {id} overlap."
            holders.assign(Holder("train", id), word.extent)


def _review(book: Book) -> RecoveryView:
    finish_if_confirmed(book)
    return view(book)


def _take_word(book: Book, recovery: Recovery, id: str, word: Word) -> None:
    if recovery.words.get(id) != word:
        book.recoveries.put(recovery.but(words={**recovery.words, id: word}))
        why = f"The {word.by} confirmed it after the restore."
        book.ledger.note("ptcea_confirmed", id, why, extent=word.extent, forced=word.is_forced)


def _stored(book: Book) -> dict[str, Train]:
    return {id: train for id, train in book.current.items() if train.stage != "left"}


def _listed(recovery: Recovery) -> list[str]:
    listed = recovery.listed
    return [*listed.trains, *(each.id for each in listed.new_trains)] if listed else []


def _ids(book: Book, recovery: Recovery) -> list[str]:
    return sorted({*_stored(book), *_listed(recovery), *recovery.heard, *recovery.words})


def _described(book: Book, recovery: Recovery, id: str) -> Train:
    """What a listed train is: as the dispatcher now says, or else as it was stored."""
    assert recovery.listed
    for new in recovery.listed.new_trains:
        if new.id == id:
            return registration.described(claims.blank(id, registration.terms_of(new)), new)
    return book.trains[id]


def _ends_at(book: Book, extent: Extent) -> str | None:
    """The boundary at an extent's front, if there is one."""
    graph = book.territory.graph
    if not extent or extent[-1].to_ft != graph.whole(way_of(extent[-1])).to_ft:
        return None
    node = graph.node_ahead(way_of(extent[-1]))
    return node if node in graph.boundaries else None
