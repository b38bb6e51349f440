"""A message on the wire: one line of JSON, a newline, and its HMAC."""

import hmac
from collections.abc import ValuesView
from typing import NamedTuple

from pydantic import ValidationError
from pydantic_core import from_json

from qmb_protocol.base import Message
from qmb_protocol.repeats import Repeats, dump
from qmb_protocol.topics import CARRIED, Topic
from qmb_protocol.wayside import Status

MAX_DEVICE_BYTES = 256 * 1024
MAX_DEPTH = 32
_ENVELOPE = tuple(Message.model_fields)


class Drop(NamedTuple):
    """Why a message was not believed."""

    reason: str
    detail: str


def derive_key(secret: str, territory: str, party: str, device: str) -> bytes:
    """One secret gives every device a key of its own, from which no other can be worked out."""
    return hmac.digest(secret.encode(), f"{territory}/{party}/{device}".encode(), "sha256")


def sign(key: bytes, topic: Topic, line: bytes) -> bytes:
    return hmac.digest(key, f"{topic}\n".encode() + line, "sha256").hex().encode()


def encode(key: bytes, topic: Topic, message: Message, repeats: Repeats | None = None) -> bytes:
    line = repeats.dump(message) if repeats else dump(message)
    return line + b"\n" + sign(key, topic, line)


def decode(
    key: bytes, topic: Topic, payload: bytes, repeats: Repeats | None = None
) -> Message | Drop:
    """A type that this topic is not known to carry comes back as a bare `Message`."""
    if topic.party != "office" and len(payload) > MAX_DEVICE_BYTES:
        return Drop("too_large", f"{len(payload)} bytes is over the limit of {MAX_DEVICE_BYTES}")
    line, _, signature = payload.rpartition(b"\n")
    if not hmac.compare_digest(signature, sign(key, topic, line)):
        return Drop("forged", "the last line is not the HMAC of this topic and JSON")
    if repeats is None:
        return _parse(topic, line)
    if topic.channel == "out":
        return repeats.listing(line) or _parse(topic, line)
    if topic.party == "wiu" and (repeat := repeats.status(topic, line)):
        return repeat
    if isinstance(message := _parse(topic, line), Status):
        repeats.note(topic, line, message)
    return message


def _parse(topic: Topic, line: bytes) -> Message | Drop:
    try:
        fields = from_json(line, allow_inf_nan=False)
    except ValueError as error:
        return Drop("malformed", f"not JSON: {error}")
    if not isinstance(fields, dict):
        return Drop("malformed", "not a JSON object")
    # A status is relayed inside other messages, which must stay within what readers can parse.
    if topic.channel == "up" and line.count(b"[") + line.count(b"{") > MAX_DEPTH < _depth(fields):
        return Drop("malformed", f"nested more than {MAX_DEPTH} deep")
    for name in _ENVELOPE:
        if name not in fields:
            return Drop("malformed", f"{name}: Field required")
    model = CARRIED.get((topic.party, topic.channel), {}).get(str(fields["type"]), Message)
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        return Drop("malformed", f"{'.'.join(map(str, first['loc']))[:200]}: {first['msg']}")


def _depth(value: object) -> int:
    inner = value.values() if isinstance(value, dict) else value
    return 1 + max(map(_depth, inner), default=0) if isinstance(inner, list | ValuesView) else 0
