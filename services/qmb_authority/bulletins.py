"""Speed restrictions, work limits and track out of service (A16)."""

from qmb_authority.book import Book
from qmb_authority.holders import Holder
from qmb_authority.issuance import reissue_all
from qmb_authority.records import IssuedBulletin
from qmb_protocol.answers import BulletinView, Permission, Refusal, invalid, not_found
from qmb_protocol.requests import NewBulletin, NewPermission
from qmb_rail import extents


def issue(book: Book, new: NewBulletin) -> BulletinView | Refusal:
    if fault := book.territory.graph.spans_fault(new.extent):
        return invalid("bad_extent", f"extent: {fault}.")
    if new.ends_at_ms is not None and new.ends_at_ms <= book.ledger.now_ms:
        return invalid("time_passed", "ends_at_ms: that time has already passed.")
    if new.kind == "out_of_service" and (refusal := _held_by_a_train(book, new)):
        return refusal
    view = BulletinView(id=f"B{book.ledger.next_number('bulletin')}", **dict(new))
    book.bulletins.put(IssuedBulletin(id=view.id, view=view, in_force=_is_due(book, view)))
    if view.kind == "out_of_service":
        book.close_track(Holder("bulletin", view.id), view.extent)
    book.ledger.note("bulletin_issued", view.id, "The dispatcher issued it.", bulletin=view)
    reissue_all(book, f"Bulletin {view.id} was issued.")
    return view


def cancel(
    book: Book, id: str, why: str = "The dispatcher cancelled it."
) -> BulletinView | Refusal:
    if id not in book.bulletins:
        return not_found("bulletin", id)
    view = book.bulletins[id].view
    book.bulletins.delete(id)
    book.close_track(Holder("bulletin", id), ())
    book.ledger.note("bulletin_ended", id, why)
    reissue_all(book, f"Bulletin {id} ended.")
    return view


def permit(book: Book, id: str, new: NewPermission) -> BulletinView | Refusal:
    bulletin = book.bulletins.get(id)
    if bulletin is None or book.find(new.train) is None:
        return not_found("train", new.train) if bulletin else not_found("bulletin", id)
    in_charge = bulletin.view.employee_in_charge
    if new.employee_in_charge != in_charge:
        who = f"only {in_charge} can" if in_charge else "it has no work limits, so nobody can"
        return Refusal(code="not_in_charge", detail=f"For bulletin {id}, {who} give permission.")
    others = (each for each in bulletin.view.permissions if each.train != new.train)
    _set_permissions(
        book, bulletin, (*others, Permission(train=new.train, speed_mph=new.speed_mph))
    )
    why = f"{in_charge} let {new.train} through the limits of {id}."
    book.ledger.note("permission_given", id, why, train=new.train, speed_mph=new.speed_mph)
    reissue_all(book, why)
    return book.bulletins[id].view


def forget_permissions(book: Book, train: str) -> None:
    """Tomorrow's train of the same id has to ask for itself."""
    for bulletin in book.bulletins.all():
        kept = tuple(each for each in bulletin.view.permissions if each.train != train)
        _set_permissions(book, bulletin, kept)


def watch_the_time(book: Book) -> None:
    """A clock that has stepped ends no work limits, until the dispatcher has looked at it."""
    is_trusted = not book.alarms.is_raised("clock_stepped", "authority")
    for bulletin in book.bulletins.all():
        ends_at_ms = bulletin.view.ends_at_ms
        if is_trusted and ends_at_ms is not None and ends_at_ms <= book.ledger.now_ms:
            cancel(book, bulletin.id, "Its time is up.")
        elif not bulletin.in_force and _is_due(book, bulletin.view):
            book.bulletins.put(bulletin.but(in_force=True))
            reissue_all(book, f"Bulletin {bulletin.id} is about to start.")


def _is_due(book: Book, view: BulletinView) -> bool:
    """Trains get the stop early, so that none meets it inside its braking distance."""
    return (view.starts_at_ms or 0) <= book.ledger.now_ms + book.settings.work_limits_lead_s * 1000


def _set_permissions(book: Book, bulletin: IssuedBulletin, given: tuple[Permission, ...]) -> None:
    book.bulletins.put(bulletin.but(view=bulletin.view.but(permissions=given)))


def _held_by_a_train(book: Book, new: NewBulletin) -> Refusal | None:
    for train in () if book.recovery else book.current.values():  # Those from a backup may be gone.
        held = train.pending.claim.extent if train.pending else ()
        if train.kind != "gang" and extents.overlaps((*train.extent, *held), new.extent):
            detail = f"{train.id} holds some of that track, and must give it back first."
            return Refusal(code="track_held", detail=detail)
    return None
