"""Finding entries in the journal."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Query
from sqlalchemy.dialects.postgresql import JSONPATH

from qmb_gateway.problems import Refused
from qmb_protocol.answers import invalid, not_found
from qmb_rail import extents
from qmb_rail.layout import Circuit
from qmb_rail.territory import Territory
from qmb_rail.values import ID_PATTERN
from qmb_rail.zones import Zone
from qmb_runtime.database import journal

ORDER = (journal.c.at_ms, journal.c.service, journal.c.seq)
Time = Annotated[int | None, Query(ge=0, lt=2**53)]
Name = Annotated[str | None, Query(pattern=ID_PATTERN)]
_COVERS = "$.extent[*] ? (@.track == $track && (@.from_ft - $at) * (@.to_ft - $at) <= 0)"


@dataclass(frozen=True)
class Search:
    """Every condition that is given must hold."""

    train: Name = None
    place: Annotated[
        str | None,
        Query(pattern=ID_PATTERN, description="A track, switch, circuit or control point."),
    ] = None
    milepost: Annotated[float | None, Query(ge=-1e6, le=1e6, allow_inf_nan=False)] = None
    kind: Name = None
    from_ms: Time = None
    to_ms: Time = None
    newest_first: bool = False

    def query(self, territory: Territory, cursor: str | None) -> sa.Select[Any]:
        query = sa.select(journal).filter_by(territory=territory.id)
        if self.train:
            named = journal.c.detail["train"].as_string() == self.train
            query = query.where((journal.c.subject == self.train) | named)
        if self.place:
            query = query.where(_at_place(territory, self.place))
        if self.milepost is not None:
            query = query.where(_at_milepost(territory, self.milepost))
        if self.kind:
            query = query.filter_by(kind=self.kind)
        query = query.where(journal.c.at_ms.between(self.from_ms or 0, _or_ever(self.to_ms)))
        if cursor:
            key, last = sa.tuple_(*ORDER), _parse(cursor)
            query = query.where(key < last if self.newest_first else key > last)
        return query.order_by(*(each.desc() if self.newest_first else each for each in ORDER))


def cursor_after(entry: Any) -> str:
    return f"{entry['at_ms']}.{entry['service']}.{entry['seq']}"


def newest_of_each(territory: str, at_ms: int) -> sa.Select[Any]:
    """The last entry of each kind about each thing. Applied in order, they give the state then."""
    detail = [journal.c.detail[key].as_string() for key in ("train", "alarm", "hazard")]
    thing = [journal.c.service, journal.c.subject, journal.c.kind, *detail]
    query = sa.select(journal).filter_by(territory=territory).where(journal.c.at_ms <= at_ms)
    newest = query.distinct(*thing).order_by(*thing, journal.c.seq.desc()).subquery()
    return sa.select(newest).order_by(newest.c.service, newest.c.seq)


def _or_ever(time_ms: int | None) -> int:
    return 2**53 if time_ms is None else time_ms


def _parse(cursor: str) -> sa.Tuple:
    if not (match := re.fullmatch(r"([0-9]{1,16})\.([a-z_]{1,20})\.([0-9]{1,16})", cursor)):
        raise Refused(invalid("invalid_request", "query.cursor: it is not one that we gave."))
    at_ms, seq = (sa.literal(int(match[n]), sa.BigInteger) for n in (1, 3))
    return sa.tuple_(at_ms, sa.literal(match[2]), seq)


def _at_place(territory: Territory, id: str) -> sa.ColumnElement[bool]:
    """Entries about the equipment there, and those whose track has any of it."""
    zones = [z for z in territory.zones.by_id.values() if id in (z.id, z.control_point)]
    if id in territory.graph.tracks:
        zones = [z for z in territory.zones.by_id.values() if any(s.track == id for s in z.spans)]
        circuits = [
            c.id for c in territory.circuits.values() if any(s.track == id for s in c.spans)
        ]
        on_track = journal.c.detail.contains({"extent": [{"track": id}]})
        return on_track | journal.c.subject.in_([*(zone.id for zone in zones), *circuits])
    if not zones and id not in territory.circuits:
        raise Refused(not_found("place", id))
    spans = [span for zone in zones for span in zone.spans] or territory.circuits[id].spans
    middles = (_covers(span.track, (span.from_ft + span.to_ft) // 2) for span in spans)
    return sa.or_(journal.c.subject.in_([id, *(zone.id for zone in zones)]), *middles)


def _at_milepost(territory: Territory, milepost: float) -> sa.ColumnElement[bool]:
    if not (places := territory.places_at(milepost)):
        raise Refused(not_found("place", f"MP {milepost:g}"))
    equipment: list[Zone | Circuit] = [
        *territory.zones.by_id.values(),
        *territory.circuits.values(),
    ]
    there = [e.id for e in equipment if any(extents.distances_to(e.spans, p) for p in places)]
    return sa.or_(journal.c.subject.in_(there), *(_covers(p.track, p.offset_ft) for p in places))


def _covers(track: str, at_ft: int) -> sa.ColumnElement[bool]:
    names = sa.literal({"track": track, "at": at_ft}, journal.c.detail.type)
    return sa.func.jsonb_path_exists(journal.c.detail, sa.cast(_COVERS, JSONPATH), names)
