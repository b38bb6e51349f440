"""Locks as rows, so that the database refuses two trains on different paths in one zone."""

from collections.abc import Iterator
from typing import Any

from qmb_interlocking.records import Lock
from qmb_rail.territory import Territory
from qmb_runtime.database import Projection, projection_table, zone_columns

locked_zones = projection_table("interlocking", "locked_zones", *zone_columns())


def _rows(_: Territory, lock: Lock) -> Iterator[dict[str, Any]]:
    return ({"zone": lock.zone, "path": path, "train": lock.train} for path in lock.paths)


PROJECTIONS = (Projection(Lock.table, locked_zones, _rows),)
