"""Putting a train on the sheet, and taking one off that has cleared the main line."""

from qmb_authority import claims, obstructions, views
from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.issuance import reissue_all
from qmb_authority.records import Pending, Terms, Train
from qmb_authority.refusals import (
    bad_location,
    busy,
    moving,
    taken,
)
from qmb_authority.rollup import leave
from qmb_protocol.answers import Refusal, TrainView, invalid
from qmb_protocol.requests import NewTrain, Removal
from qmb_rail import extents
from qmb_rail.values import Outside


def register(book: Book, new: NewTrain) -> Refusal | None:
    """None means that the answer will follow the interlocking's."""
    terms = terms_of(new)
    train = fault_in(book, new) or claims.newcomer(book, new.id, terms)
    if isinstance(train, Refusal):
        return train
    train = described(train, new)
    footprint = extents.join(new.footprint or ())
    if refusal := taken(book, train, footprint, Holder("obstruction", new.id)):
        obstructions.keep_report(book, new.id, footprint, refusal)
        return refusal
    claim = claims.claim(book, train, None, footprint, is_occupied=True)
    book.ledger.note("train_registered", new.id, "CAD asked.", **new.model_dump(exclude_none=True))
    pending = Pending(claim=claim, why="It was registered.", terms=terms, head_ft=claim.to_ft)
    claims.open_claim(book, train, pending)
    return None


def terms_of(new: NewTrain) -> Terms:
    return Terms(
        length_ft=new.length_ft,
        vital_rear=new.vital_rear,
        poison_inhalation=new.poison_inhalation,
        destination=new.destination,
    )


def described(train: Train, new: NewTrain) -> Train:
    return train.but(name=new.name, train_class=new.train_class, enters_at=new.enters_at)


def remove(book: Book, train: Train, removal: Removal) -> TrainView | Refusal:
    """This frees track on a person's word, so the office first says what speaks against it."""
    if refusal := busy(train.but(shortening=None)):
        return refusal
    if not removal.force and train.speed_mph:
        return moving(train)
    if not removal.force and (unclear := book.circuits_not_clear(train.extent)):
        listed = ", ".join(f"{id} is {state}" for id, state in unclear.items())
        return Refusal(code="circuit_not_clear", detail=f"Under the PTCEA of {train.id}, {listed}.")
    book.ledger.note("train_removed", train.id, removal.reason, forced=removal.force)
    train = leave(book, train, removal.reason)
    reissue_all(book, f"{train.id} was removed.")
    return views.train(train)


def fault_in(book: Book, new: NewTrain) -> Refusal | None:
    entrance = Outside(new.enters_at) if new.enters_at else None
    if new.footprint:
        length_ft = extents.length_ft(new.footprint)
        fault = book.territory.graph.extent_fault(new.footprint)
        if not fault and length_ft < new.length_ft:
            fault = f"it is {length_ft} ft long, which does not cover a train of {new.length_ft} ft"
        if fault:
            return invalid("bad_footprint", f"footprint: {fault}.")
    return bad_location(book, "enters_at", entrance) or bad_location(
        book, "destination", new.destination
    )
