"""Registering a train. Its footprint becomes its PTCEA once the interlocking has its zones (A2)."""

from qmb_authority import obstructions, views
from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.issuance import extend_those_behind, reissue
from qmb_authority.records import Train
from qmb_protocol.answers import Refusal, invalid
from qmb_protocol.office import Claim, Verdict
from qmb_protocol.requests import NewTrain
from qmb_protocol.train import Authority
from qmb_rail import extents
from qmb_rail.values import Extent, Outside


def register(book: Book, new: NewTrain) -> Refusal | None:
    """None means that the answer will follow the interlocking's."""
    before = book.trains.get(new.id)
    if refusal := _fault_in(book, new):
        return refusal
    if before and before.stage != "left":
        return Refusal(code="train_exists", detail=f"Train {new.id} is already registered.")
    footprint = extents.join(new.footprint or ())
    if conflicts := book.holders.conflicts(footprint, new.id, but=[Holder("obstruction", new.id)]):
        start_ft, end_ft, holder = conflicts[0]
        where = extents.describe(extents.cut(footprint, start_ft, end_ft))
        refusal = Refusal(code="track_held", detail=f"{holder.id} holds or fouls {where}.")
        _keep_report(book, new.id, footprint, refusal)
        return refusal

    run = book.ledger.next_number("claim")
    revision = before.ptcea.revision if before else 0
    train = Train(
        id=new.id,
        name=new.name,
        train_class=new.train_class,
        length_ft=new.length_ft,
        vital_rear=new.vital_rear,
        room_ft=book.settings.room_ft(new.length_ft, new.vital_rear),
        enters_at=new.enters_at,
        destination=new.destination,
        stage="registering",
        run=run,
        serial=0,
        # No PTCEA has a period of 0, so the first real one is a change even if it is empty.
        ptcea=Authority(revision=revision, extent=(), restrictions=(), rollup_period_s=0),
        acknowledged=revision,
        lining_seen=before.lining_seen if before else 0,
        claim=Claim(number=run, run=run, from_ft=0, extent=footprint),
        ticket=book.ledger.ticket,
    )
    if before and before.ticket:
        book.ledger.answer(before.ticket, before.refusal or views.train(book, before))
    book.save(train)
    book.ledger.note("train_registered", new.id, "CAD asked.", **new.model_dump(exclude_none=True))
    return None


def take_verdict(book: Book, train: Train, verdict: Verdict) -> Train:
    claim = train.claim
    if claim and verdict.claim == claim.number and verdict.state == "granted":
        return _admit(book, train, claim)
    if claim and verdict.claim == claim.number and verdict.refusal:
        book.save(train.but(stage="left", claim=None, refusal=verdict.refusal))
        book.ledger.note("registration_refused", train.id, verdict.refusal.detail)
        _keep_report(book, train.id, claim.extent, verdict.refusal)
        extend_those_behind(book, train.id)
        return book.trains[train.id]
    if train.ticket and not claim and verdict.state == "closed":
        # Only now can the caller's next request, which may go to the interlocking, rely on this.
        book.ledger.answer(train.ticket, train.refusal or views.train(book, train))
        return train.but(ticket=None, refusal=None)
    return train


def _admit(book: Book, train: Train, claim: Claim) -> Train:
    now_ms = book.ledger.now_ms
    train = train.but(
        stage="active",
        claim=None,
        first_revision=train.ptcea.revision + 1,
        head_ft=claim.to_ft,
        reported_at_ms=now_ms,
        from_at_ms=now_ms,
        from_is_vital=train.vital_rear,
    )
    period_s = book.settings.rollup_period_s
    return reissue(book, train, "It was registered.", extent=claim.extent, rollup_period_s=period_s)


def _keep_report(book: Book, train: str, footprint: Extent, refusal: Refusal) -> None:
    """The train gets no PTCEA, but it may well be there (A18)."""
    reason = f"{train} was reported at {extents.describe(footprint)}. {refusal.detail}"
    obstructions.protect(book, train, footprint, "unauthorized_train", reason)


def _fault_in(book: Book, new: NewTrain) -> Refusal | None:
    graph = book.territory.graph
    entrance = Outside(new.enters_at) if new.enters_at else None
    for name, place in (("enters_at", entrance), ("destination", new.destination)):
        if place and (fault := graph.location_fault(place)):
            return invalid("bad_location", f"{name}: {fault}.")
    if new.footprint is None:
        return None
    length_ft = extents.length_ft(new.footprint)
    fault = graph.extent_fault(new.footprint)
    if not fault and extents.first_repeat_ft(new.footprint) is not None:
        fault = "it overlaps itself"
    if not fault and length_ft < new.length_ft:
        fault = f"it is {length_ft} ft long, which does not cover a train of {new.length_ft} ft"
    return invalid("bad_footprint", f"footprint: {fault}.") if fault else None
