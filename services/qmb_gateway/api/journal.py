"""Searching, exporting and archiving the journal."""

import json
from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.responses import StreamingResponse

from qmb_gateway import archives, search
from qmb_gateway.access import Admin, Caller, Viewer
from qmb_gateway.paging import Paged
from qmb_gateway.problems import Refused
from qmb_protocol.answers import Event, Page, Refusal, not_found
from qmb_protocol.operations import ArchiveView, NewArchive
from qmb_rail.spreadsheet import BOM, csv_lines
from qmb_runtime import database

COLUMNS = ("territory", "service", "seq", "at_ms", "actor", "kind", "subject", "why")
EXPORT_PAGE = 2000
SLOW_S = 30  # For work whose length depends on the journal's.
Searched = Annotated[search.Search, Depends()]
Number = Annotated[int, Path(ge=1, lt=2**31)]

router = APIRouter(tags=["Journal"], prefix="/journal")


def _answers_with(media_type: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {"schema": {"type": "string"}}}}}


@router.get("", response_model=Page[Event])
async def search_journal(caller: Viewer, wanted: Searched, window: Paged) -> Any:
    """In order of time. Entries that have been archived are not searched."""
    entries = await _rows(caller, wanted.query(caller.territory, window.cursor), window.limit + 1)
    more = len(entries) > window.limit
    return {
        "items": entries[: window.limit],
        "next": search.cursor_after(entries[-2]) if more else None,
    }


@router.get("/csv", response_class=StreamingResponse, responses=_answers_with("text/csv"))
async def export_journal(caller: Viewer, wanted: Searched) -> StreamingResponse:
    """The same search, whole. Text that a spreadsheet would run starts with an apostrophe."""

    async def page(cursor: str | None) -> list[dict[str, Any]]:
        return await _rows(caller, wanted.query(caller.territory, cursor), EXPORT_PAGE)

    async def lines(entries: list[dict[str, Any]]) -> AsyncIterator[str]:
        yield BOM + csv_lines([("time_utc", *COLUMNS, "detail")])
        while entries:
            yield csv_lines(map(_cells, entries))
            entries = await page(search.cursor_after(entries[-1]))

    return StreamingResponse(lines(await page(None)), media_type="text/csv")


@router.get("/state", response_model=Page[Event])
async def get_past_state(caller: Viewer, at_ms: Annotated[int, Query(ge=0, lt=2**53)]) -> Any:
    """The last entry of each kind about each thing at that time, from which a replay can start."""
    return {"items": await _rows(caller, search.newest_of_each(caller.territory.id, at_ms), None)}


@router.post("/archives", status_code=201)
async def archive_journal(caller: Admin, body: NewArchive) -> ArchiveView:
    """Moves the oldest entries into a compressed file. Repeat it until nothing is left to move."""
    async with caller.office.database(SLOW_S) as connection:
        if not (view := await archives.archive(connection, caller.territory.id, body.before_ms)):
            raise Refused(Refusal(code="nothing_to_archive", detail="No entry is that old."))
        summary = view.model_dump(exclude={"kept"})
        await caller.commit(connection, "journal_archived", str(view.number), **summary)
    return view


@router.get("/archives")
async def list_archives(caller: Admin) -> Page[ArchiveView]:
    async with caller.office.database() as connection:
        return Page(items=tuple(await archives.listed(connection, caller.territory.id)))


@router.get(
    "/archives/{number}", response_class=Response, responses=_answers_with("application/gzip")
)
async def download_archive(caller: Admin, number: Number) -> Response:
    """Its entries with their hashes, as gzipped lines of JSON."""
    async with caller.office.database(SLOW_S) as connection:
        if data := await archives.file_of(connection, caller.territory.id, number):
            return Response(data, media_type="application/gzip")
    raise Refused(not_found("archive", str(number)))


@router.delete("/archives/{number}")
async def drop_archive(caller: Admin, number: Number) -> ArchiveView:
    """Once you have its file. The office keeps its summary, which the chains go on from."""
    async with caller.office.database() as connection:
        kept = sa.update(database.archives).filter_by(territory=caller.territory.id, number=number)
        summary = await connection.scalar(
            kept.values(data=None).returning(database.archives.c.summary)
        )
        if summary is None:
            raise Refused(not_found("archive", str(number)))
        await caller.commit(connection, "archive_dropped", str(number))
    return ArchiveView(**summary, kept=False)


async def _rows(caller: Caller, query: sa.Select[Any], limit: int | None) -> list[dict[str, Any]]:
    async with caller.office.database(SLOW_S) as connection:
        return [dict(row) for row in (await connection.execute(query.limit(limit))).mappings()]


def _cells(entry: dict[str, Any]) -> list[object]:
    time = datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=entry["at_ms"])
    detail = json.dumps(entry["detail"], ensure_ascii=False)
    return [f"{time:%Y-%m-%d %H:%M:%S}", *(entry[name] for name in COLUMNS), detail]
