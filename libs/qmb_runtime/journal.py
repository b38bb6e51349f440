"""The journal's hash chain: each entry's hash covers the one before it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from qmb_runtime.ledger import Entry

HASHED = ("service", "territory", "seq", "at_ms", "actor", "kind", "subject", "why", "detail")
_to_json = json.JSONEncoder(sort_keys=True, check_circular=False).encode


def entry_hash(previous: str, row: Mapping[str, Any]) -> str:
    text = _to_json([previous, *(row[name] for name in HASHED)])
    return hashlib.sha256(text.encode()).hexdigest()


class Chain:
    """The end of one writer's journal."""

    def __init__(self, service: str, territory: str, seq: int = 0, hash: str = "") -> None:
        self._writer = {"service": service, "territory": territory}
        self.seq = seq
        self.hash = hash

    def link(self, entry: Entry) -> dict[str, Any]:
        self.seq += 1
        row = {**self._writer, "seq": self.seq, **entry._asdict()}
        row["detail"] = _as_stored(to_jsonable_python(entry.detail))
        row["hash"] = self.hash = entry_hash(self.hash, row)
        return row

    def follow(self, row: Mapping[str, Any]) -> list[str]:
        """Takes the next stored entry, and says what is wrong with it. One fault hides no other."""
        faults, first, last = [], self.seq + 1, row["seq"] - 1
        if first <= last:
            missing = f"entry {first} is" if first == last else f"entries {first} to {last} are"
            faults.append(f"{missing} missing")
        elif row["hash"] != entry_hash(self.hash, row):
            faults.append(f"entry {row['seq']} does not match its hash")
        self.seq, self.hash = row["seq"], row["hash"]
        return faults


def _as_stored(value: Any) -> Any:
    """PostgreSQL respells some whole floats (-0.0, 1e22), which would change their hash."""
    if isinstance(value, dict):
        return {key: _as_stored(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_as_stored(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
