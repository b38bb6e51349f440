"""Nearly every status, holding and lining says what the last did, and parsing is the slow part.

A message that is mostly a list has a tab on each side of each item. To JSON that is only a space,
and no string can hold one, so a reader can pick out the items that it has seen without parsing.
"""

import re
from functools import partial
from typing import Any, NamedTuple

from pydantic_core import from_json

from qmb_protocol.base import Message, Value
from qmb_protocol.office import Holding, Holdings, Lining, Linings, Statuses
from qmb_protocol.wayside import RelayedStatus, Status, Wayside

MOST_KEPT = 20_000
_STAMPS = re.compile(rb'"(seq|sent_at_ms)": ?(0|[1-9][0-9]{0,14})(?=[,}])')
_NAME = re.compile(rb'"(?:train|wiu)":"[^"]{1,64}')
_load = partial(from_json, allow_inf_nan=False)


class Listing(NamedTuple):
    message: type[Message]
    field: str
    item: type[Value]


_LISTINGS = {
    "statuses": Listing(Statuses, "statuses", RelayedStatus),
    "holdings": Listing(Holdings, "holdings", Holding),
    "linings": Listing(Linings, "linings", Lining),
}


def dump(value: Value, but: set[str] | None = None) -> bytes:
    return value.__pydantic_serializer__.to_json(value, exclude=but, exclude_none=True)


class Repeats:
    """Reads and writes just what pydantic would. A reader gives None for a line that is new."""

    def __init__(self) -> None:
        # By sender or name: the last text, cut round its stamps, and what that was parsed into.
        self._statuses: dict[object, tuple[list[bytes], Status]] = {}
        self._items: dict[object, tuple[bytes, Value]] = {}
        self._written: dict[object, tuple[RelayedStatus, bytes]] = {}  # What follows the stamps.

    def dump(self, message: Message) -> bytes:
        if isinstance(message, Wayside | Statuses):
            name, items = "statuses", [*map(self._dump_status, message.statuses)]
        elif listing := _LISTINGS.get(message.type):
            name, items = listing.field, [*map(dump, getattr(message, listing.field))]
        else:
            return dump(message)
        tab = b"\t" if items and message.type in _LISTINGS else b""  # Trains are sent none.
        inner = tab + (tab + b"," + tab).join(items) + tab
        return b'%b,"%b":[%b]}' % (dump(message, but={name})[:-1], name.encode(), inner)

    def _dump_status(self, status: RelayedStatus) -> bytes:
        last, rest = self._written.get(status.wiu, (None, b""))
        if not (last and status.is_a_copy_of(last)):
            rest = dump(status, but={"type", "seq", "sent_at_ms"})[1:]
            _keep(self._written, status.wiu, (status, rest))
        return (
            b'{"type":"status","seq":%d,"sent_at_ms":%d,' % (status.seq, status.sent_at_ms) + rest
        )

    def status(self, sender: object, text: bytes) -> Status | None:
        pieces = _STAMPS.split(text)
        if len(pieces) != 7 or (last := self._statuses.get(sender)) is None:
            return None
        first, second = int(pieces.pop(2)), int(pieces.pop(4))
        if pieces != last[0]:
            return None
        if pieces[1] == b"seq":
            return last[1].but(seq=first, sent_at_ms=second)
        return last[1].but(seq=second, sent_at_ms=first)

    def note(self, sender: object, text: bytes, status: Status) -> None:
        """Only if the stamps that were parsed can be no others than those that the text shows."""
        pieces = _STAMPS.split(text)
        is_plain = b"\\" not in text and text.count(b'"seq"') == text.count(b'"sent_at_ms"') == 1
        if len(pieces) == 7 and is_plain and {"seq", "sent_at_ms"} <= status.model_fields_set:
            del pieces[5], pieces[2]
            _keep(self._statuses, sender, (pieces, status))

    def listing(self, line: bytes) -> Message | None:
        """For a line that `dump` wrote."""
        head, *parts = line.split(b"\t")
        if not parts or parts[1::2] != [b","] * (len(parts) // 2 - 1) + [b"]}"] or len(parts) % 2:
            return None
        try:
            fields = _load(head + b"]}")
            kind, name, item = _LISTINGS[fields["type"]]
            is_stamped = {"seq", "sent_at_ms"} <= fields.keys()
            if not (is_stamped and head.endswith(b',"%b":[' % name.encode())):
                return None
            fields[name] = [self._item(item, text) for text in parts[::2]]
            return kind.model_validate(fields)
        except (ValueError, LookupError, TypeError):
            return None

    def _item(self, kind: type[Value], text: bytes) -> Value:
        key = kind, (found := _NAME.search(text)) and found[0]
        if kind is RelayedStatus:
            if (status := self.status(key, text)) is None:
                self.note(key, text, status := RelayedStatus.model_validate(_load(text)))
            return status
        last = self._items.get(key)
        if last is None or last[0] != text:
            _keep(self._items, key, last := (text, kind.model_validate(_load(text))))
        return last[1]


def _keep(kept: dict[object, Any], key: object, value: object) -> None:
    if len(kept) >= MOST_KEPT:
        kept.clear()
    kept[key] = value
