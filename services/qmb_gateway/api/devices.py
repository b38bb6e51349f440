"""Trains and WIUs as devices: their keys, and why their messages do not get through."""

import asyncio
import secrets
from contextlib import suppress
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query
from sqlalchemy.dialects.postgresql import insert

from qmb_gateway.access import Admin, Caller, PathId, Viewer
from qmb_gateway.paging import Paged
from qmb_gateway.problems import Refused
from qmb_protocol import calls
from qmb_protocol.answers import DropCount, KeyView, Page, Refusal, not_found
from qmb_protocol.operations import Party, Revocation, Tapped, WiuView
from qmb_protocol.topics import SERVICES, Service
from qmb_runtime.database import device_keys, territories
from qmb_runtime.keyring import Keyring

SPEAK_WITH: dict[Party, tuple[Service, ...]] = {
    "train": ("authority", "wsm_relay"),
    "wiu": ("wsm_relay", "interlocking"),
}

router = APIRouter(tags=["Devices"])


@router.get("/keys/{device}/{id}")
async def get_key(caller: Admin, device: Party, id: PathId) -> KeyView:
    """The key that signs a device's messages. A train's can be had before it is registered."""
    _check_exists(caller, device, id)
    query = sa.select(device_keys.c.salt).filter_by(
        territory=caller.territory.id, party=device, id=id
    )
    async with caller.office.database() as connection:
        (salt,) = (await connection.execute(query)).first() or ("",)
    return _key(caller, device, id, salt)


@router.post("/keys/{device}/{id}/rotate")
async def rotate_key(caller: Admin, device: Party, id: PathId) -> KeyView:
    """A new key, for a revoked device too. The old one is not believed from now on."""
    salt = secrets.token_hex(16)
    await _change_key(caller, device, id, salt)
    return _key(caller, device, id, salt)


@router.delete("/keys/{device}/{id}")
async def revoke_key(caller: Admin, device: Party, id: PathId) -> Revocation:
    """The office neither hears nor speaks to the device. A train keeps its PTCEA."""
    await _change_key(caller, device, id, None)
    return Revocation(device=device, id=id)


@router.get("/wius", response_model=Page[WiuView])
async def list_wius(caller: Viewer, window: Paged) -> Any:
    return window.page(await caller.items(calls.ListWius()))


@router.get("/dropped-messages", response_model=Page[DropCount])
async def list_dropped_messages(caller: Viewer) -> Any:
    """MQTT messages that were not believed, by reason, with what was wrong with the last."""
    pages = await asyncio.gather(*(caller.ask(calls.ListDrops(), each) for each in SERVICES))
    return {"items": [count for page in pages for count in page["items"]]}


@router.get("/traffic/{device}/{id}", response_model=Page[Tapped])
async def watch_device(
    caller: Admin,
    device: Party,
    id: PathId,
    cursor: Annotated[str, Query(pattern=r"^[0-9]{1,18}\.[0-9]{1,18}$")] = "0.0",
) -> Any:
    """A device's messages since the last call. They are kept only while you call every 30 s."""
    ends, items = [], []
    for service, after in zip(SPEAK_WITH[device], map(int, cursor.split(".")), strict=True):
        page = await caller.ask(calls.GetTraffic(party=device, id=id, after=after), service)
        ends.append(max((each["number"] for each in page["items"]), default=after))
        items += page["items"]
    items.sort(key=lambda each: each["number"])
    return {"items": items, "next": ".".join(map(str, ends))}


def _check_exists(caller: Caller, device: Party, id: str) -> None:
    if device == "wiu" and id not in caller.territory.wius:
        raise Refused(not_found("wiu", id))


def _key(caller: Caller, device: Party, id: str, salt: str | None) -> KeyView:
    ring = Keyring(caller.office.config, caller.territory.id, {(device, id): salt})
    if key := ring.key(device, id):
        return KeyView(key=key.hex())
    raise Refused(Refusal(code="key_revoked", detail=f"{id} has no key. Rotate it to give it one."))


async def _change_key(caller: Caller, device: Party, id: str, salt: str | None) -> None:
    _check_exists(caller, device, id)
    territory = caller.territory.id
    async with caller.office.database() as connection:
        changed = sa.update(territories).values(keys_version=territories.c.keys_version + 1)
        await connection.execute(changed.filter_by(id=territory))
        row = insert(device_keys).values(territory=territory, party=device, id=id, salt=salt)
        await connection.execute(
            row.on_conflict_do_update(device_keys.primary_key, set_={"salt": salt})
        )
        await caller.commit(connection, "key_rotated" if salt else "key_revoked", id, device=device)
    for service in SPEAK_WITH[device]:
        with suppress(Refused):  # One that is away reads the keys as it starts.
            await caller.ask(calls.CatchUp(), service)
