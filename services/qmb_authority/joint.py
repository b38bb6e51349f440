"""Joint authorities: members share limits, but each has a piece of its own within them (A13)."""

from qmb_authority import claims, views
from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.issuance import reissue, reissue_all
from qmb_authority.records import Joint, Pending, Terms, Train
from qmb_authority.refusals import (
    bad_extent,
    busy,
    not_inside,
    parted,
    stale,
    taken,
)
from qmb_protocol.answers import JointView, Refusal, invalid, not_found
from qmb_protocol.requests import NewJoint, NewMember, Piece
from qmb_protocol.train import PieceRequest
from qmb_rail import extents
from qmb_rail.values import Extent


def open_joint(book: Book, new: NewJoint) -> JointView | Refusal:
    if refusal := bad_extent(book, "limits", new.limits):
        return refusal
    if new.id in book.joints:
        return Refusal(code="joint_exists", detail=f"There is a joint authority {new.id} already.")
    for id in new.members:
        if refusal := _cannot_join(book, id):
            return refusal
    limits, members = extents.join(new.limits), [Holder("train", id) for id in new.members]
    for start_ft, end_ft, holder in book.holders.conflicts(limits, "", but=members):
        if holder.kind != "bulletin":
            where = extents.describe(extents.cut(limits, start_ft, end_ft))
            return Refusal(code="track_held", detail=f"{holder.id} holds or fouls {where}.")
    book.joints.put(Joint(id=new.id, limits=limits))
    book.close_track(Holder("joint_authority", new.id), limits)
    for id in new.members:
        book.save(book.trains[id].but(joint=new.id))
    return _changed(book, new.id, "joint_opened", "The dispatcher granted it.")


def close_joint(book: Book, id: str) -> JointView | Refusal:
    """Each member keeps its piece."""
    if id not in book.joints:
        return not_found("joint_authority", id)
    closed = views.joint(book, id)
    members = [book.trains[member] for member in closed.members]
    if refusal := next(
        filter(None, (busy(each) for each in members if each.is_frozen or each.ticket)), None
    ):
        return refusal
    for member in members:
        book.save(member.but(joint=None, head_is="unsure"))
    book.joints.delete(id)
    book.close_track(Holder("joint_authority", id), ())
    book.ledger.note("joint_closed", id, "The dispatcher ended it.")
    reissue_all(book, f"Joint authority {id} ended.")
    return closed


def add_member(book: Book, id: str, new: NewMember) -> JointView | Refusal | None:
    """A gang that holds no track yet comes with a first piece, which is claimed for it."""
    if id not in book.joints:
        return not_found("joint_authority", id)
    if new.piece is None:
        if refusal := _cannot_join(book, new.id):
            return refusal
        book.save(book.trains[new.id].but(joint=id))
        return _changed(book, id, "joint_changed", f"{new.id} was let in.")
    gang = bad_extent(book, "piece", new.piece) or claims.newcomer(book, new.id, Terms(length_ft=0))
    if isinstance(gang, Refusal):
        return gang
    gang, piece = (
        gang.but(kind="gang", name=new.name, joint=id, answers_with_joint=True),
        extents.join(new.piece),
    )
    if extents.gaps(piece, book.joints[id].limits):
        return invalid("bad_extent", f"piece: it must be within the limits of {id}.")
    if refusal := taken(book, gang, piece):
        return refusal
    claim = claims.claim(book, gang, None, piece, is_occupied=False)
    why = f"{new.id} was let into {id}."
    claims.open_claim(book, gang, Pending(claim=claim, why=why, terms=gang.terms))
    return None


def drop_member(book: Book, id: str, member: str) -> JointView | Refusal:
    train = book.find(member)
    if train is None or train.joint != id:
        return not_found("member", member)
    if train.is_frozen or extents.overlaps(train.extent, book.joints[id].limits):
        return Refusal(code="track_held", detail=f"{member} still has track within the limits.")
    book.save(train.but(joint=None, head_is="unsure"))
    return _changed(book, id, "joint_changed", f"{member} has cleared the limits.")


def change_piece(book: Book, train: Train, wanted: Piece | PieceRequest) -> Refusal | None:
    """What it leaves is given back at once. It gets as much of the rest as is free."""
    if train.joint is None:
        return Refusal(code="not_a_member", detail=f"{train.id} is in no joint authority.")
    if refusal := not_inside(train) or busy(train) or stale(train, wanted.revision):
        return refusal
    if train.pulled_apart:
        return parted(train)
    line, line_ft = _line_through(book, train, book.joints[train.joint].limits)
    graph = book.territory.graph
    places = (wanted.from_limit, wanted.to, wanted.head or wanted.to)
    found = [
        [] if graph.location_fault(each) else graph.distances_to(line, each) for each in places
    ]
    if not all(found):
        return invalid("bad_location", "from, to and head must be on the piece or the limits.")
    from_ft, to_ft, head_ft = line_ft + found[0][0], line_ft + found[1][-1], line_ft + found[2][-1]
    kept_from_ft, kept_to_ft = max(from_ft, train.from_ft), min(to_ft, train.to_ft)
    covered = wanted.head and kept_from_ft + train.length_ft <= head_ft <= kept_to_ft
    if kept_from_ft >= kept_to_ft or (train.kind != "gang" and not covered):
        return invalid("bad_extent", "What is kept of the piece must cover the train or gang.")

    kept = train.but(from_ft=kept_from_ft, head_ft=head_ft if wanted.head else kept_to_ft)
    extent = train.part(kept_from_ft, kept_to_ft)
    for start_ft, end_ft, _ in book.conflicts(train, line, Holder("train", train.id)):
        if line_ft + start_ft < kept_from_ft:
            from_ft = max(from_ft, min(line_ft + end_ft, kept_from_ft))
        if line_ft + end_ft > kept_to_ft:
            to_ft = min(to_ft, max(line_ft + start_ft, kept_to_ft))
    piece = extents.cut(line, from_ft - line_ft, to_ft - line_ft)
    claim = claims.claim(book, train, from_ft, piece, is_occupied=False)
    pending = Pending(
        claim=claim, why="It asked for a new piece.", terms=train.terms, is_a_piece=True
    )
    # The claim is open by the time that the PTCEA shrinks, so that no route extends it again.
    claims.open_claim(
        book, reissue(book, kept.but(pending=pending), pending.why, extent=extent), pending
    )
    reissue_all(book, f"{train.id} gave track back.")
    return None


def _line_through(book: Book, train: Train, limits: Extent) -> tuple[Extent, int]:
    """The piece, carried on along the limits both ways, and where along the run that starts."""
    graph = book.territory.graph
    behind: Extent = ()
    ahead: Extent = ()
    for way in (limits, extents.reverse(limits)):
        for at_ft in graph.distances_to(way, extents.rear(train.extent)):
            if (part := extents.cut(way, 0, at_ft)) and graph.leads_to(part[-1], train.extent[0]):
                behind = part
        for at_ft in graph.distances_to(way, extents.front(train.extent)):
            if (part := extents.cut(way, at_ft)) and graph.leads_to(train.extent[-1], part[0]):
                ahead = part
    # On a loop, the limits can come back to the piece.
    onward = extents.join(train.extent, ahead)
    onward = extents.cut(onward, 0, extents.first_repeat_ft(onward))
    backward = extents.reverse(extents.join(behind, onward))
    line = extents.reverse(extents.cut(backward, 0, extents.first_repeat_ft(backward)))
    return line, train.from_ft - (extents.length_ft(line) - extents.length_ft(onward))


def _cannot_join(book: Book, id: str) -> Refusal | None:
    train = book.find(id)
    if train is None:
        return not_found("train", id)
    if train.joint:
        return Refusal(code="already_a_member", detail=f"{id} is in {train.joint} already.")
    return busy(train) if train.is_frozen else None


def _changed(book: Book, id: str, kind: str, why: str) -> JointView:
    book.closures_changed = True
    book.ledger.note(kind, id, why, **dict(views.joint(book, id)))
    reissue_all(book, why)
    return views.joint(book, id)
