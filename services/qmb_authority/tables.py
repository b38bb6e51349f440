"""PTCEAs as rows, on which the database enforces A1 by its two exclusion constraints."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects.postgresql import INT4RANGE

from qmb_authority.records import Train
from qmb_rail.territory import Territory
from qmb_runtime.database import Projection, projection_table, zone_columns

held_track = projection_table(
    "authority",
    "held_track",
    sa.Column("track", sa.Text, nullable=False),
    sa.Column("span", INT4RANGE, nullable=False),
)
held_zones = projection_table("authority", "held_zones", *zone_columns())


def _track_rows(_: Territory, train: Train) -> Iterator[dict[str, Any]]:
    for span in train.extent:
        yield {"track": span.track, "span": f"[{span.low_ft},{span.high_ft})"}


def _zone_rows(territory: Territory, train: Train) -> Iterator[dict[str, Any]]:
    for passage in territory.zones.passages(train.extent):
        for path in passage.paths:
            yield {"zone": passage.zone, "path": path, "train": train.id}


PROJECTIONS = (
    Projection(Train.table, held_track, _track_rows),
    Projection(Train.table, held_zones, _zone_rows),
)
