"""Working a failed train by voice (A9)."""

from qmb_authority import views
from qmb_authority.book import Book
from qmb_authority.issuance import reissue
from qmb_authority.records import Proposal, Train
from qmb_authority.refusals import bad_location, busy, not_by_voice, parted, stale
from qmb_authority.rollup import distances, give_back
from qmb_authority.shortening import keep_ahead_of_train, take_reply
from qmb_protocol.answers import (
    AuthorityView,
    Refusal,
    RollupProposal,
    TrainView,
    invalid,
    not_found,
)
from qmb_protocol.requests import Enforcement, ReadBack, ShortenAnswer, VoiceRollup
from qmb_rail.values import Outside
from qmb_rail.zones import interlocked


def set_enforcement(book: Book, train: Train, body: Enforcement) -> TrainView | Refusal:
    if train.kind != "train":
        return Refusal(code="not_a_train", detail=f"{train.id} has no onboard to enforce anything.")
    why = f"The dispatcher recorded that it is {'' if body.enforcing else 'not '}enforcing."
    book.ledger.note("enforcement_recorded", train.id, why, enforcing=body.enforcing)
    return views.train(reissue(book, train.but(enforcing=body.enforcing), why))


def record_read_back(book: Book, train: Train, body: ReadBack) -> AuthorityView | Refusal:
    if refusal := not_by_voice(train) or stale(train, body.revision):
        return refusal
    why = "The crew read it back."
    book.ledger.note("authority_acknowledged", train.id, why, revision=train.ptcea.revision)
    return views.authority(book, book.save(train.but(acknowledged=train.ptcea.revision)))


def record_shorten_reply(book: Book, train: Train, body: ShortenAnswer) -> AuthorityView | Refusal:
    if refusal := not_by_voice(train) or stale(train, body.revision):
        return refusal
    if train.shortening is None:
        return Refusal(
            code="nothing_asked", detail=f"{train.id} has not been asked for track back."
        )
    take_reply(book, train, body.revision, body.accepted)
    return views.authority(book, book.trains[train.id])


def propose_rollup(book: Book, train: Train, body: VoiceRollup) -> RollupProposal | Refusal:
    """Only whole control blocks are given back: those behind the last control point cleared."""
    place = body.rear_clear_of
    if refusal := bad_location(book, "rear_clear_of", place) or _cannot_roll_up(train):
        return refusal
    rear_ft = min(distances(book, train, place), default=None)
    has_left = isinstance(place, Outside) and rear_ft is not None and rear_ft >= train.to_ft > 0
    if rear_ft is None or (not train.ptcea.exits_at and rear_ft + train.length_ft > train.to_ft):
        return invalid("bad_location", f"rear_clear_of: {train.id} cannot be wholly past {place}.")
    from_ft = train.to_ft if has_left else _last_control_point_ft(book, train, rear_ft)
    if from_ft <= train.from_ft:
        detail = f"{train.id} has not cleared a control point since its last rollup."
        return Refusal(code="nothing_to_give_back", detail=detail)
    id = f"P{book.ledger.next_number('proposal')}"
    gives_back = train.part(train.from_ft, from_ft)
    proposal = RollupProposal(
        id=id,
        train=train.id,
        from_limit=place if has_left else train.place(from_ft),
        gives_back=gives_back,
        circuits_not_clear=book.circuits_not_clear(gives_back),
    )
    base_revision = train.ptcea.base_revision
    book.save(train.but(proposal=Proposal(id=id, from_ft=from_ft, base_revision=base_revision)))
    book.ledger.note(
        "rollup_proposed", train.id, f"It is reported clear of {place}.", **dict(proposal)
    )
    return proposal


def confirm_rollup(book: Book, train: Train, id: str) -> AuthorityView | Refusal:
    proposal = train.proposal
    if proposal is None or (proposal.id, proposal.base_revision) != (id, train.ptcea.base_revision):
        return not_found("proposal", id)
    if refusal := _cannot_roll_up(train):
        return refusal
    head_ft = proposal.from_ft + train.length_ft
    if head_ft > train.to_ft and not train.ptcea.exits_at:
        return not_found("proposal", id)  # Its To limit has come back since.
    terms = train.terms.but(reversing=False)
    train = train.but(
        terms=terms, proposal=None, head_ft=max(train.head_ft, head_ft), from_is_vital=False
    )
    train = keep_ahead_of_train(book, train.but(from_at_ms=book.ledger.now_ms, head_is="unsure"))
    give_back(book, train, proposal.from_ft, "The dispatcher rolled it up by voice.")
    return views.authority(book, book.trains[train.id])


def _cannot_roll_up(train: Train) -> Refusal | None:
    if not train.takes_routes:
        return Refusal(code="not_routable", detail=f"The limits of {train.id} are not rolled up.")
    if train.pulled_apart:
        return parted(train)
    return not_by_voice(train) or (busy(train) if train.is_frozen else None)


def _last_control_point_ft(book: Book, train: Train, rear_ft: int) -> int:
    zones = book.territory.zones
    passages = zones.passages(train.extent)
    gates = {each.leave_ft for each in passages if zones.by_id[each.zone].control_point}
    edges = (train.from_ft + at for _, at in interlocked(passages) if at in gates)
    return max(
        (at_ft for at_ft in edges if at_ft <= rear_ft and at_ft < train.to_ft),
        default=train.from_ft,
    )
