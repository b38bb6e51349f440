"""A train gives back the track behind it (A5, A11), and in the end leaves the territory (A17)."""

from qmb_authority import obstructions, views
from qmb_authority.book import Book
from qmb_authority.bulletins import forget_permissions
from qmb_authority.issuance import extend_those_behind, reissue
from qmb_authority.records import Train
from qmb_authority.shortening import keep_ahead_of_train
from qmb_protocol.answers import Refusal, TrainView
from qmb_protocol.train import Rollup
from qmb_rail import extents
from qmb_rail.graph import facing_back, facing_on
from qmb_rail.paths import find_path
from qmb_rail.values import Location, Outside


def roll_up(book: Book, train: Train, rollup: Rollup) -> None:
    # The stamp is stored because on a ring, a repeat after a restart would pass for the next lap.
    if rollup.revision < train.ptcea.base_revision or rollup.stamp <= train.rollup_stamp:
        return None
    graph = book.territory.graph
    if fault := graph.location_fault(rollup.head) or graph.location_fault(rollup.from_limit):
        return _refuse(book, train, fault)
    if rollup.revision > train.revision:
        return _refuse(book, train, f"revision {rollup.revision} has not been issued")
    head_ft = max(distances(book, train, rollup.head), default=None)
    if head_ft is None:
        return _head_outside(book, train, rollup.head)
    from_ft = _from_ft(book, train, rollup.from_limit, head_ft)
    if from_ft is None:
        return _refuse(book, train, f"its From, {rollup.from_limit}, is not behind its head")
    vital = rollup.vital and train.terms.vital_rear
    slack_pct = book.settings.vital_rear_slack_pct if vital else 0
    if (head_ft - from_ft) * 100 < train.length_ft * (100 - slack_pct):
        fault = f"it leaves {head_ft - from_ft} ft for a train of {train.length_ft} ft"
        return _refuse(book, train, fault)

    train = train.but(head_ft=head_ft, speed_mph=rollup.speed_mph, reported_at_ms=rollup.sent_at_ms)
    train = keep_ahead_of_train(book, train.but(rollup_stamp=rollup.stamp, head_is="exact"))
    if vital and from_ft >= train.from_ft:
        train = _check_length(book, train, head_ft - from_ft)
    if train.terms.reversing and not train.is_frozen:  # It sends none until the move is over (A14).
        terms = train.terms.but(reversing=False)
        train = reissue(book, train.but(terms=terms), "Its reverse move has ended.")
    if from_ft <= train.from_ft or train.pulled_apart or train.is_frozen or train.terms.until_ms:
        book.save(train)
    else:
        train = train.but(from_at_ms=rollup.sent_at_ms, from_is_vital=vital)
        give_back(book, train, from_ft, "It rolled up.")
    return None


def give_back(book: Book, train: Train, from_ft: int, why: str) -> None:
    if from_ft <= train.from_ft:
        book.save(train)
    elif extent := train.part(from_ft):
        reissue(book, train.but(from_ft=from_ft), why, extent=extent)
    else:
        leave(book, train, f"It rolled up past {train.ptcea.exits_at}.")
    extend_those_behind(book, train.id)


def leave(book: Book, train: Train, why: str) -> Train:
    left = train.but(stage="left", from_ft=train.to_ft, shortening=None, joint=None, doubts=())
    left = reissue(book, left, why, revision=train.revision, extent=(), hand_switches=())
    book.ledger.note("train_left", train.id, why)
    forget_permissions(book, train.id)
    for alarm in ("non_communicating", "pull_apart"):
        book.alarms.clear(alarm, train.id, why)
    for member in book.members(train.joint) if train.joint else ():
        reissue(book, book.trains[member], f"{train.id} has left the joint authority.")
    return left


def confirm_integrity(book: Book, train: Train, reason: str) -> TrainView | Refusal:
    """The train has been inspected, or coupled up again, and may roll up once more."""
    if not train.pulled_apart:
        return Refusal(code="not_pulled_apart", detail=f"{train.id} has reported no pull-apart.")
    book.alarms.clear("pull_apart", train.id, reason)
    book.ledger.note("integrity_confirmed", train.id, reason)
    return views.train(book.save(train.but(pulled_apart=False)))


def _check_length(book: Book, train: Train, measured_ft: int) -> Train:
    """A11. From here on the From limit stays put, wherever the rear is said to be."""
    settings = book.settings
    slack_ft = max(train.length_ft * settings.pull_apart_pct / 100, settings.pull_apart_ft)
    if measured_ft <= train.length_ft + settings.vital_margin_ft + slack_ft:
        return train
    detail = f"{train.id} measures {measured_ft} ft, and is registered as {train.length_ft} ft."
    book.alarms.raise_until_cleared("pull_apart", train.id, detail)
    return train.but(pulled_apart=True)


def distances(book: Book, train: Train, place: Location) -> list[int]:
    """Where along its run a place lies, if the train is entitled to be there."""
    inside = [train.from_ft + at for at in book.territory.graph.distances_to(train.extent, place)]
    if isinstance(place, Outside):
        if place.boundary == train.ptcea.exits_at:
            return [*inside, train.to_ft + place.beyond_ft]
        if place.boundary == train.enters_at and train.from_ft == 0:
            return [-place.beyond_ft]
    elif not train.extent and train.enters_at:
        return [0] if place in book.territory.graph.aliases(Outside(train.enters_at)) else []
    return inside


def _from_ft(book: Book, train: Train, place: Location, head_ft: int) -> int | None:
    """Where a reported From lies: within the PTCEA and behind the head, or behind the PTCEA."""
    inside = distances(book, train, place)
    if inside and min(inside) <= head_ft:
        return min(inside)
    path = (
        find_path(book.territory.graph, facing_back(train.extent), place) if train.extent else None
    )
    if path is None:
        return None
    behind_ft = extents.length_ft(path) + (place.beyond_ft if isinstance(place, Outside) else 0)
    # On a ring, a place ahead of the head is also some way behind the rear.
    return None if inside and behind_ft > train.length_ft else train.from_ft - behind_ft


def _head_outside(book: Book, train: Train, head: Location) -> None:
    """Past the To limit, or off on another path, the track under the train must be protected."""
    graph = book.territory.graph
    if train.extent:
        starts = [facing_on(train.extent), facing_on(extents.cut(train.extent, 0, 1))]
    else:
        starts = [graph.entrance(train.enters_at)] if train.enters_at else []
    path = next(filter(None, (find_path(graph, start, head) for start in starts)), None)
    if path is None:
        return _refuse(book, train, f"its head, {head}, is outside its PTCEA")
    reach_ft = train.length_ft + book.settings.rollup_margin_ft(
        train.length_ft, train.terms.vital_rear
    )
    under = extents.cut(path, extents.length_ft(path) - reach_ft)
    reason = f"{train.id} reports its head at {head}, beyond its PTCEA."
    return obstructions.protect(book, train.id, under, "overrun", reason)


def _refuse(book: Book, train: Train, fault: str) -> None:
    detail = f"A rollup from {train.id} was refused: {fault}."
    book.alarms.raise_until_acknowledged("rollup_refused", train.id, detail)
