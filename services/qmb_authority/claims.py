"""Every PTCEA that does not come from a route first gets its zones from the interlocking (A2)."""

from qmb_authority import obstructions, views
from qmb_authority.book import Book
from qmb_authority.issuance import reissue, reissue_all
from qmb_authority.records import Pending, Terms, Train
from qmb_authority.refusals import NO_GRANTS, taken
from qmb_authority.rollup import leave
from qmb_protocol.answers import JointView, Refusal, TrainView
from qmb_protocol.office import Claim, Verdict
from qmb_protocol.train import Authority
from qmb_rail import extents
from qmb_rail.values import Extent


def newcomer(book: Book, id: str, terms: Terms) -> Train | Refusal:
    """A record with no track yet. It carries on the revisions of the last holder of its id."""
    before = book.trains.get(id)
    if before and before.stage != "left":
        return Refusal(code="train_exists", detail=f"{id} is already registered.")
    if before and before.ticket:
        return Refusal(code="train_busy", detail=f"The last call about {id} is still under way.")
    revision = max(before.ptcea.revision if before else 0, book.ledger.restored_at_ms)
    return blank(id, terms, revision).but(lining_seen=before.lining_seen if before else 0)


def blank(id: str, terms: Terms, revision: int = 0) -> Train:
    ptcea = Authority(revision=revision, extent=(), restrictions=(), rollup_period_s=0)
    return Train(id=id, terms=terms, stage="registering", run=0, ptcea=ptcea, acknowledged=revision)


def claim(
    book: Book, train: Train, from_ft: int | None, extent: Extent, *, is_occupied: bool
) -> Claim:
    """Without a distance along the train's present run, the claim starts a new run."""
    number = book.ledger.next_number("claim")
    run = number if from_ft is None else train.run
    return Claim(
        number=number, run=run, from_ft=from_ft or 0, extent=extent, is_occupied=is_occupied
    )


def open_claim(book: Book, train: Train, pending: Pending, *, answers_call: bool = True) -> None:
    """The call that is being handled, if there is one, is answered when the claim closes."""
    run = train.run or pending.claim.run
    ticket = book.ledger.ticket if answers_call else None
    book.save(train.but(run=run, pending=pending, ticket=ticket or None))
    if partner := pending.splits_from or pending.absorbs:
        book.save(book.trains[partner].but(party_to=train.id))
    book.ledger.note("track_claimed", train.id, pending.why, extent=pending.claim.extent)


def take_verdict(book: Book, train: Train, verdict: Verdict) -> Train:
    pending = train.pending
    if pending and verdict.claim == pending.claim.number:
        if verdict.state == "waiting":
            return train
        if refusal := verdict.refusal or _refused_since(book, train, pending.claim):
            _withdraw(book, train, pending, refusal)
        else:
            _admit(book, train.but(doubts=verdict.doubts), pending)
        return book.trains[train.id]
    if train.ticket and not pending and verdict.state == "closed":
        # Only now can the caller's next request, which may go to the interlocking, rely on this.
        book.ledger.answer(train.ticket, train.refusal or _answer(book, train))
        return train.but(ticket=None, refusal=None, answers_with_joint=False)
    return train


def _refused_since(book: Book, train: Train, claim: Claim) -> Refusal | None:
    """A train may have turned up on the new track while its switches were lined (A18, A19)."""
    new_track = () if claim.is_occupied else extents.without(claim.extent, train.extent)
    if new_track and book.grants_stopped:
        return NO_GRANTS
    return next(filter(None, (taken(book, train, (span,)) for span in new_track)), None)


def _answer(book: Book, train: Train) -> TrainView | JointView:
    if train.answers_with_joint and train.joint:
        return views.joint(book, train.joint)
    return views.train(train)


def _admit(book: Book, train: Train, pending: Pending) -> None:
    """The partner in a split or join changes in the same step, so no foot is unprotected (A15)."""
    claim, now_ms = pending.claim, book.ledger.now_ms
    if pending.splits_from:
        _shed_rear(book, book.trains[pending.splits_from], pending)
    if pending.absorbs:
        book.save(train)
        leave(book, book.trains[pending.absorbs].but(party_to=None), pending.why)
        train = book.trains[train.id]  # If they share a joint authority, that has revised it.
    same_end = claim.run == train.run and claim.to_ft == train.to_ft
    exits_at = pending.exits_at or (train.ptcea.exits_at if same_end else None)
    if claim.run != train.run:
        train = train.but(turned_revision=train.revision + 1)
    train = train.but(
        stage="active",
        run=claim.run,
        terms=pending.terms,
        pending=None,
        proposal=None,
        from_ft=claim.from_ft,
        head_ft=train.head_ft if pending.head_ft is None else pending.head_ft,
        head_is="furthest" if train.stage == "registering" else "unsure",
        reported_at_ms=now_ms,
        from_at_ms=now_ms,
        from_is_vital=pending.terms.vital_rear,
        # Its distances no longer count from the boundary, or its From is no longer there.
        enters_at=None if train.stage == "active" else train.enters_at,
    )
    reissue(
        book,
        train,
        pending.why,
        extent=claim.extent,
        exits_at=exits_at,
        base_revision=train.revision + 1,
        rollup_period_s=train.ptcea.rollup_period_s or book.settings.rollup_period_s,
    )
    reissue_all(book, pending.why)


def _shed_rear(book: Book, front: Train, pending: Pending) -> None:
    from_ft = front.from_ft + extents.length_ft(pending.claim.extent)
    length_ft = front.length_ft - pending.terms.length_ft
    terms = front.terms.but(length_ft=length_ft, vital_rear=pending.front_vital_rear)
    book.alarms.clear("pull_apart", front.id, pending.why)
    shed = front.but(
        terms=terms,
        party_to=None,
        pulled_apart=False,
        head_is="unsure",
        from_ft=from_ft,
        from_is_vital=False,
        head_ft=max(front.head_ft, from_ft + length_ft),
    )
    reissue(book, shed, pending.why, extent=front.part(from_ft), base_revision=front.revision + 1)


def _withdraw(book: Book, train: Train, pending: Pending, refusal: Refusal) -> None:
    is_new = train.stage == "registering"
    if pending.claim.is_occupied and refusal.code == "switch_locked" and is_new:
        refusal = refusal.but(code="track_held")
    stage = "left" if is_new else train.stage
    book.save(
        train.but(
            stage=stage,
            pending=None,
            refusal=refusal if train.ticket and not pending.is_a_piece else None,
        )
    )
    book.ledger.note("claim_refused", train.id, refusal.detail)
    if partner := pending.splits_from or pending.absorbs:
        book.save(book.trains[partner].but(party_to=None))
    elif is_new and pending.claim.is_occupied:
        obstructions.keep_report(book, train.id, pending.claim.extent, refusal)
    book.closures_changed = True
    reissue_all(book, f"The claim of {train.id} was refused.")
