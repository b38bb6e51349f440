"""Reverse moves and changing ends (A14), and splitting and joining (A15).

Each function returns a refusal, or None if the answer will follow the interlocking's.
"""

from qmb_authority import claims
from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.records import Pending, Terms, Train
from qmb_authority.refusals import (
    bad_location,
    busy,
    moving,
    not_inside,
    parted,
    taken,
)
from qmb_protocol.answers import Refusal, invalid, not_found
from qmb_protocol.requests import ChangeOfEnds, Join, ReverseMove, Split
from qmb_rail import extents
from qmb_rail.graph import facing_back
from qmb_rail.paths import find_path


def reverse(book: Book, train: Train, move: ReverseMove) -> Refusal | None:
    if refusal := bad_location(book, "to", move.to) or _unready(train, stopped=False):
        return refusal
    if not train.takes_routes:
        return Refusal(code="not_routable", detail=f"{train.id} has fixed limits.")
    path = find_path(book.territory.graph, facing_back(train.extent), move.to, via=move.via)
    extent = extents.join(extents.reverse(path or ()), train.extent)
    if not path or extents.first_repeat_ft(extent) is not None:
        return invalid("no_path", f"{train.id} cannot back from its From limit to {move.to}.")
    if zone := book.territory.zones.at(move.to):
        return invalid("ends_in_zone", f"{move.to} is within the zone of {zone.id}.")
    if refusal := taken(book, train, extent):
        return refusal
    from_ft = train.from_ft - extents.length_ft(path)
    claim = claims.claim(book, train, from_ft, extent, is_occupied=False)
    terms = train.terms.but(reversing=True)
    why = f"It may back to {move.to}."
    claims.open_claim(book, train, Pending(claim=claim, why=why, terms=terms))
    return None


def change_ends(book: Book, train: Train, change: ChangeOfEnds) -> Refusal | None:
    if refusal := bad_location(book, "destination", change.destination) or _unready(train):
        return refusal
    if train.kind != "train":
        return Refusal(code="not_a_train", detail=f"{train.id} has no head end.")
    claim = claims.claim(book, train, None, extents.reverse(train.extent), is_occupied=True)
    terms = train.terms.but(destination=change.destination, reversing=False)
    head_ft = min(train.to_ft - (train.head_ft - train.length_ft), claim.to_ft)
    pending = Pending(claim=claim, why="It changed ends.", terms=terms, head_ft=head_ft)
    claims.open_claim(book, train, pending)
    return None


def split(book: Book, train: Train, body: Split) -> Refusal | None:
    if refusal := bad_location(book, "at", body.at) or _unready(train, whole=False):
        return refusal
    front_ft = train.length_ft - body.length_ft
    if front_ft <= 0:
        detail = f"length_ft: {train.id} is only {train.length_ft} ft long."
        return invalid("bad_split", detail)
    at_ft = train.from_ft + min(
        book.territory.graph.distances_to(train.extent, body.at), default=-1
    )
    if not train.from_ft + body.length_ft <= at_ft <= train.to_ft - front_ft:
        return invalid("bad_split", "at: each part must fit on its side, within the PTCEA.")
    terms = Terms(length_ft=body.length_ft, poison_inhalation=train.terms.poison_inhalation)
    rear = claims.newcomer(book, body.id, terms)
    if isinstance(rear, Refusal):
        return rear
    rear = rear.but(kind=body.kind, train_class=train.train_class, joint=train.joint)
    claim = claims.claim(book, rear, None, train.part(train.from_ft, at_ft), is_occupied=True)
    pending = Pending(
        claim=claim,
        why=f"{body.id} was split from {train.id}.",
        terms=terms,
        head_ft=claim.to_ft,
        splits_from=train.id,
        front_vital_rear=body.vital_rear,
    )
    claims.open_claim(book, rear, pending)
    return None


def join(book: Book, train: Train, body: Join) -> Refusal | None:
    other = book.find(body.other)
    if other is None or other.id == train.id:
        return not_found("train", body.other)
    if refusal := _unready(train) or _unready(other):
        return refusal
    graph, their_ft = book.territory.graph, extents.length_ft(other.extent)
    for theirs in (other.extent, extents.reverse(other.extent)):
        if graph.leads_to(train.extent[-1], theirs[0]):
            turned = theirs != other.extent
            far_ft = (
                other.to_ft - other.head_ft + other.length_ft
                if turned
                else other.head_ft - other.from_ft
            )
            from_ft, head_ft = train.from_ft, train.to_ft + min(far_ft, their_ft)
            extent = extents.join(train.extent, theirs)
            break
        if graph.leads_to(theirs[-1], train.extent[0]):
            from_ft, head_ft = train.from_ft - their_ft, train.head_ft
            extent = extents.join(theirs, train.extent)
            break
    else:
        return Refusal(
            code="not_touching", detail=f"The PTCEAs of {train.id} and {other.id} do not touch."
        )
    if refusal := taken(book, train, extent, Holder("train", other.id)):
        return refusal
    terms = train.terms.but(
        length_ft=train.length_ft + other.length_ft,
        vital_rear=body.vital_rear,
        poison_inhalation=train.terms.poison_inhalation or other.terms.poison_inhalation,
        reversing=False,
    )
    claim = claims.claim(book, train, from_ft, extent, is_occupied=True)
    why = f"{other.id} was joined to {train.id}."
    pending = Pending(claim=claim, why=why, terms=terms, head_ft=head_ft, absorbs=other.id)
    claims.open_claim(book, train, pending)
    return None


def _unready(train: Train, *, stopped: bool = True, whole: bool = True) -> Refusal | None:
    if train.kind == "gang":
        return Refusal(code="not_a_train", detail=f"{train.id} is a gang.")
    if refusal := not_inside(train) or busy(train):
        return refusal
    if whole and train.pulled_apart:
        return parted(train)
    return moving(train) if stopped and train.is_moving else None
