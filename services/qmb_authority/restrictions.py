"""The restrictions that a PTCEA carries."""

from qmb_authority.book import Book
from qmb_authority.records import Train
from qmb_protocol.train import Restriction
from qmb_rail import extents
from qmb_rail.values import Extent


def restrictions_on(book: Book, train: Train, extent: Extent) -> tuple[Restriction, ...]:
    stops = [
        (doubt.enter_ft - train.from_ft, doubt.leave_ft - train.from_ft, "switch_indication")
        for doubt in train.doubts
    ]
    if book.obstructions:
        stops += [
            (conflict.start_ft, conflict.end_ft, "obstruction")
            for conflict in book.holders.conflicts(extent, train.id)
            if conflict.holder.kind == "obstruction"
        ]
    return tuple(
        Restriction(extent=part, speed_mph=0, reason=reason)
        for start_ft, end_ft, reason in sorted(set(stops))
        if (part := extents.cut(extent, start_ft, end_ft))
    )
