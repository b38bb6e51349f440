"""Trains and PTCEAs as the REST API shows them."""

from qmb_authority.book import Book
from qmb_authority.records import Train
from qmb_protocol.answers import AuthorityView, TrainView
from qmb_rail import extents
from qmb_rail.values import Location, Outside


def train(book: Book, train: Train) -> TrainView:
    inside = "in_territory" if train.extent else "outside"
    return TrainView(
        id=train.id,
        name=train.name,
        train_class=train.train_class,
        length_ft=train.length_ft,
        vital_rear=train.vital_rear,
        destination=train.destination,
        state="left" if train.stage == "left" else inside,
        communicating=not book.alarms.is_raised("non_communicating", train.id),
        head=_head(train),
        speed_mph=train.speed_mph,
    )


def authority(train: Train) -> AuthorityView:
    return AuthorityView(
        train=train.id,
        revision=train.ptcea.revision,
        extent=train.extent,
        restrictions=train.ptcea.restrictions,
        acknowledged=train.acknowledged == train.ptcea.revision,
        rollup_period_s=train.ptcea.rollup_period_s,
        exits_at=train.ptcea.exits_at,
        held_by=train.held_by,
    )


def _head(train: Train) -> Location | None:
    if train.stage == "left":
        return None
    if train.ptcea.exits_at and train.head_ft > train.to_ft:
        return Outside(train.ptcea.exits_at, train.head_ft - train.to_ft)
    if under := extents.cut(train.extent, 0, train.head_ft - train.from_ft):
        return extents.front(under)
    return Outside(train.enters_at, max(-train.head_ft, 0)) if train.enters_at else None
