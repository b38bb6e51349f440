"""A train gives back the track behind it (A5), and in the end leaves the territory (A17)."""

from qmb_authority import obstructions
from qmb_authority.book import Book
from qmb_authority.issuance import extend_those_behind, reissue
from qmb_authority.records import Train
from qmb_protocol.train import Rollup
from qmb_rail import extents
from qmb_rail.graph import facing_back, facing_on
from qmb_rail.paths import find_path
from qmb_rail.values import Location, Outside


def roll_up(book: Book, train: Train, rollup: Rollup) -> None:
    if train.stage != "active" or rollup.revision < train.first_revision:
        return None
    graph = book.territory.graph
    if fault := graph.location_fault(rollup.head) or graph.location_fault(rollup.from_limit):
        return _refuse(book, train, fault)
    if rollup.revision > train.ptcea.revision:
        return _refuse(book, train, f"revision {rollup.revision} has not been issued")
    head_ft = max(_distances(book, train, rollup.head), default=None)
    if head_ft is None:
        return _head_outside(book, train, rollup.head)
    from_ft = _from_ft(book, train, rollup.from_limit, head_ft)
    if from_ft is None:
        return _refuse(book, train, f"its From, {rollup.from_limit}, is not behind its head")
    vital = rollup.vital and train.vital_rear
    slack_pct = book.settings.vital_rear_slack_pct if vital else 0
    if (head_ft - from_ft) * 100 < train.length_ft * (100 - slack_pct):
        fault = f"it leaves {head_ft - from_ft} ft for a train of {train.length_ft} ft"
        return _refuse(book, train, fault)

    train = train.but(head_ft=head_ft, speed_mph=rollup.speed_mph, reported_at_ms=rollup.sent_at_ms)
    if from_ft <= train.from_ft:
        book.save(train)
    else:
        _give_back(book, train.but(from_at_ms=rollup.sent_at_ms, from_is_vital=vital), from_ft)
    return None


def _give_back(book: Book, train: Train, from_ft: int) -> None:
    extent = extents.cut(train.extent, from_ft - train.from_ft)
    train = train.but(from_ft=from_ft)
    if extent:
        reissue(book, train, "It rolled up.", extent=extent)
    else:
        why = f"It rolled up past {train.ptcea.exits_at}."
        reissue(book, train.but(stage="left"), why, extent=())
        book.ledger.note("train_left", train.id, why)
    extend_those_behind(book, train.id)


def _distances(book: Book, train: Train, place: Location) -> list[int]:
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
    inside = _distances(book, train, place)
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
    reach_ft = train.length_ft + book.settings.rollup_margin_ft(train.length_ft, train.vital_rear)
    under = extents.cut(path, extents.length_ft(path) - reach_ft)
    reason = f"{train.id} reports its head at {head}, beyond its PTCEA."
    return obstructions.protect(book, train.id, under, "overrun", reason)


def _refuse(book: Book, train: Train, fault: str) -> None:
    detail = f"A rollup from {train.id} was refused: {fault}."
    book.alarms.raise_until_acknowledged("rollup_refused", train.id, detail)
