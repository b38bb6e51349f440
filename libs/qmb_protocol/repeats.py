"""Nearly every status, holding and lining says what the last did, and parsing is the slow part."""

from typing import Any

from pydantic_core import to_json

from qmb_protocol.base import Message, Value
from qmb_protocol.office import Holding, Holdings, Lining, Linings, Statuses
from qmb_protocol.wayside import RelayedStatus, Status

MOST_KEPT = 20_000
# For each message that is mostly a list: its field, the items' model, and the field that names one.
_LISTS: dict[type[Message], tuple[str, type[Value], str]] = {
    Statuses: ("statuses", RelayedStatus, "wiu"),
    Holdings: ("holdings", Holding, "train"),
    Linings: ("linings", Lining, "train"),
}


class Repeats:
    """Gives just what `model_validate` would. An item is reused only if its JSON is the same."""

    def __init__(self) -> None:
        self._last: dict[tuple[type[Value], str], tuple[bytes, Any]] = {}

    def validate(self, model: type[Message], sender: str, fields: dict[str, Any]) -> Message:
        if model is Status:
            status: Status = self._item(Status, sender, fields)
            return status
        name, kind, key = _LISTS.get(model, ("", Value, ""))
        if name and isinstance(items := fields.get(name), list):
            fields[name] = [
                self._item(kind, str(each.get(key)), each) if isinstance(each, dict) else each
                for each in items
            ]
        return model.model_validate(fields)

    def _item(self, kind: type[Value], id: str, fields: dict[str, Any]) -> Any:
        seq, sent_at_ms = fields.get("seq"), fields.get("sent_at_ms")
        is_stamped = _is_count(seq) and _is_count(sent_at_ms) and issubclass(kind, Message)
        text = to_json({**fields, "seq": None, "sent_at_ms": None} if is_stamped else [fields])
        last = self._last.get((kind, id))
        if last and last[0] == text:
            return last[1].but(seq=seq, sent_at_ms=sent_at_ms) if is_stamped else last[1]
        if len(self._last) >= MOST_KEPT:
            self._last.clear()
        item = kind.model_validate(fields)
        self._last[kind, id] = text, item
        return item


def _is_count(value: object) -> bool:
    return type(value) is int and 0 <= value < 2**53
