"""Trains and PTCEAs as the REST API shows them."""

from qmb_authority.book import Book
from qmb_authority.records import Train
from qmb_protocol.answers import AuthorityView, Hold, JointView, TrainView
from qmb_protocol.train import Authority, Continuation

# The answer to "why is this train not moving?"
WHY_HELD = {
    "route_end": "It has no route beyond here.",
    "boundary": "Nothing: it may run out at {id}.",
    "train": "{id} has the track or a switch ahead.",
    "switch": "Switch {id} does not indicate the position that it needs.",
    "bulletin": "Bulletin {id} has the track ahead out of service.",
    "block": "The dispatcher's block {id} is in its way.",
    "obstruction": "{id} was reported on the track ahead, and that has not been settled.",
    "joint_authority": "The track ahead is within joint authority {id}.",
    "deadlock": "Lining it further could leave trains with no way past each other.",
    "whole_blocks": "It is worked by voice, and its route ends short of the next control point.",
    "cancellation": "Its route was cancelled, and it has yet to accept a nearer limit.",
    "neighbour": "The territory beyond {id} has yet to accept it, or has the use of that block.",
    "next_territory": "It must stop at {id}, unless it holds a PTCEA beyond there too.",
    "not_offered": "The territory beyond {id} has yet to offer it.",
    "grants_stopped": "An operator has stopped new grants in this territory.",
    "fixed_limits": "Its limits are fixed, and take no route.",
}


def train(train: Train) -> TrainView:
    inside = "in_territory" if train.extent else "outside"
    return TrainView(
        id=train.id,
        name=train.name,
        kind=train.kind,
        train_class=train.train_class,
        length_ft=train.length_ft,
        vital_rear=train.terms.vital_rear,
        poison_inhalation=train.terms.poison_inhalation,
        destination=train.terms.destination,
        state="left" if train.stage == "left" else inside,
        communicating=train.communicating,
        enforcing=train.enforcing,
        pulled_apart=train.pulled_apart,
        revision=train.revision,
        extent=train.extent,
        head=train.head,
        speed_mph=train.speed_mph,
    )


def as_told(book: Book, ptcea: Authority) -> Authority:
    """To a train or a CAD that knows nothing of neighbours, that boundary is a stop (A17)."""
    if not (next := book.territory.neighbours.get(ptcea.exits_at or "")):
        return ptcea
    onward = Continuation(
        boundary=next.boundary, territory=next.territory, enters_at=next.their_boundary
    )
    return ptcea.but(exits_at=None, continues_in=onward)


def authority(book: Book, train: Train) -> AuthorityView:
    ptcea, held_by = as_told(book, train.ptcea), _held_by(train)
    if ptcea.continues_in and held_by.kind == "boundary":
        held_by = held_by.but(kind="next_territory")
    return AuthorityView(
        train=train.id,
        revision=train.revision,
        extent=train.extent,
        restrictions=ptcea.restrictions,
        acknowledged=train.acknowledged == ptcea.revision,
        rollup_period_s=ptcea.rollup_period_s,
        exits_at=ptcea.exits_at,
        held_by=held_by,
        why_held=WHY_HELD[held_by.kind].format(id=held_by.id),
        shortening_to=train.place(train.shortening.to_ft) if train.shortening else None,
        bulletins=ptcea.bulletins,
        hand_switches=ptcea.hand_switches,
        by_voice=train.by_voice,
        reversing=ptcea.reversing,
        track_and_time_until_ms=ptcea.track_and_time_until_ms,
        joint_authority=train.joint,
        continues_in=ptcea.continues_in,
    )


def joint(book: Book, id: str) -> JointView:
    return JointView(id=id, limits=book.joints[id].limits, members=book.members(id))


def _held_by(train: Train) -> Hold:
    if train.shortening:
        return Hold(kind="cancellation")
    if train.ptcea.exits_at:
        return Hold(kind="boundary", id=train.ptcea.exits_at)
    return train.held_by if train.takes_routes else Hold(kind="fixed_limits")
