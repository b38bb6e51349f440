"""The journal, live, as server-sent events."""

import asyncio
import heapq
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from itertools import count
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Header, Query
from sqlalchemy.ext.asyncio import AsyncEngine
from sse_starlette import EventSourceResponse, ServerSentEvent

from qmb_gateway.access import TheOffice, bearer_with
from qmb_gateway.problems import Refused, documented
from qmb_gateway.tokens import Bearer, tokens
from qmb_protocol.answers import Event, not_found
from qmb_rail.values import ID_PATTERN
from qmb_runtime.database import AWAY, journal, writers

POLL_S = 0.1
BATCH = 500
TOKEN_TURNS = 20
_ENTRY = r"[\w-]+\.\w+:[0-9]{1,18}"

Cursor = dict[tuple[str, str], int]
"""The last entry seen from each territory's writers. They share no sequence, so we keep all."""

router = APIRouter(tags=["Office"])


@router.get(
    "/events",
    response_class=EventSourceResponse,
    responses={
        200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}},
        **documented(404),
    },
)
async def stream_events(
    office: TheOffice,
    bearer: Annotated[Bearer, Depends(bearer_with("viewer"))],
    territory: Annotated[str | None, Query(pattern=ID_PATTERN)] = None,
    last_event_id: Annotated[str | None, Header(pattern=rf"^(0|{_ENTRY}(,{_ENTRY})*)?$")] = None,
) -> EventSourceResponse:
    """From now on, or from after `Last-Event-ID`. An id of 0 starts from the beginning."""
    known = await office.territories()
    if territory and territory not in known:
        raise Refused(not_found("territory", territory))
    wanted = [territory] if territory else list(known)
    cursor = _parse(last_event_id) if last_event_id else await _ends(office.engine, wanted)
    return EventSourceResponse(_follow(office.engine, bearer, wanted, cursor))


def _parse(event_id: str) -> Cursor:
    entries = (each.replace(":", ".").split(".") for each in event_id.split(",") if each != "0")
    return {(territory, service): int(seq) for territory, service, seq in entries}


async def _ends(engine: AsyncEngine, territories: Collection[str]) -> Cursor:
    async with engine.connect() as connection:
        query = sa.select(writers).where(writers.c.territory.in_(territories))
        return {
            (row.territory, row.service): row.journal_seq for row in await connection.execute(query)
        }


async def _follow(
    engine: AsyncEngine, bearer: Bearer, territories: Collection[str], cursor: Cursor
) -> AsyncIterator[ServerSentEvent]:
    with suppress(*AWAY):  # The stream ends, and the client resumes it.
        for turn in count():
            if turn % TOKEN_TURNS == 0 and await asyncio.shield(_is_revoked(engine, bearer)):
                return
            # A client that leaves cancels us, which must not interrupt a pooled connection.
            events = await asyncio.shield(_after(engine, territories, cursor))
            for event in events:
                cursor[event.territory, event.service] = event.seq
                id = ",".join(f"{key[0]}.{key[1]}:{seq}" for key, seq in cursor.items())
                yield ServerSentEvent(event.model_dump_json(), id=id)
            if not events:
                await asyncio.sleep(POLL_S)


async def _after(engine: AsyncEngine, territories: Collection[str], cursor: Cursor) -> list[Event]:
    """Each writer's entries are in their own order, and the writers are merged by time."""
    ends = await _ends(engine, territories)
    queues = []
    async with engine.connect() as connection:
        for (territory, service), end in ends.items():
            if (seen := cursor.get((territory, service), 0)) < end:
                query = sa.select(journal).filter_by(territory=territory, service=service)
                query = query.where(journal.c.seq > seen).order_by(journal.c.seq).limit(BATCH)
                rows = (await connection.execute(query)).mappings()
                queues.append([Event.model_validate(dict(row)) for row in rows])
    return list(heapq.merge(*queues, key=lambda event: event.at_ms))[:BATCH]


async def _is_revoked(engine: AsyncEngine, bearer: Bearer) -> bool:
    async with engine.connect() as connection:
        return bool(
            await connection.scalar(sa.select(tokens.c.revoked).filter_by(name=bearer.name))
        )
