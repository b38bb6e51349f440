"""What a console draws."""

import asyncio
from functools import lru_cache
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic_core import to_json

from qmb_gateway.access import Caller, Viewer
from qmb_gateway.api.operations import all_alarms
from qmb_gateway.problems import Refused
from qmb_protocol import calls
from qmb_protocol.answers import invalid
from qmb_protocol.operations import PathView, Picture
from qmb_rail import extents
from qmb_rail.graph import Facing, Way
from qmb_rail.paths import find_path
from qmb_rail.schematic import Schematic, draw
from qmb_rail.values import ID_PATTERN, MAX_FT, OnTrack

LISTS: dict[str, calls.Call] = {
    "trains": calls.ListTrains(),
    "authorities": calls.ListAuthorities(),
    "bulletins": calls.ListBulletins(),
    "obstructions": calls.ListObstructions(),
    "routes": calls.ListRoutes(),
    "switches": calls.ListSwitches(),
    "blocks": calls.ListBlocks(),
    "circuits": calls.ListCircuits(),
}
Track = Annotated[str, Query(pattern=ID_PATTERN)]
Offset = Annotated[int, Query(ge=0, le=MAX_FT)]

router = APIRouter(tags=["Console"])
_draw = lru_cache(16)(draw)


@router.get("/picture", response_model=Picture)
async def get_picture(caller: Viewer) -> Response:
    """All the lists that a panel shows, in one call."""
    now_ms = caller.office.config.clock.now_ms()
    asked = (_items(caller, call) for call in LISTS.values())
    alarms, *lists = await asyncio.gather(all_alarms(caller), *asked)
    whole = {"now_ms": now_ms, "version": caller.version, "alarms": alarms}
    # It is asked for twice a second, and the services have checked it already.
    return Response(
        to_json(whole | dict(zip(LISTS, lists, strict=True))), media_type="application/json"
    )


@router.get("/schematic")
async def get_schematic(caller: Viewer) -> Schematic:
    """Where to draw each track, in the manner of a CTC panel. It is not to scale."""
    return await asyncio.to_thread(_draw, caller.territory)


@router.get("/path")
async def get_path(
    caller: Viewer, from_track: Track, from_ft: Offset, to_track: Track, to_ft: Offset
) -> PathView:
    """The shortest way between two places, as limits for a bulletin or for track and time."""
    graph, ends = caller.territory.graph, (OnTrack(from_track, from_ft), OnTrack(to_track, to_ft))
    if fault := graph.location_fault(ends[0]) or graph.location_fault(ends[1]):
        raise Refused(invalid("bad_location", f"query: {fault}."))
    starts = (Facing(Way(from_track, forward), from_ft) for forward in (True, False))
    if paths := [path for start in starts if (path := find_path(graph, start, ends[1]))]:
        return PathView(extent=min(paths, key=extents.length_ft))
    raise Refused(invalid("no_path", f"No track leads straight from {ends[0]} to {ends[1]}."))


async def _items(caller: Caller, call: calls.Call) -> Any:
    try:
        return await caller.items(call)
    except Refused:
        return None
