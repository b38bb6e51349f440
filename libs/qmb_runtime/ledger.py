"""Where a core writes what it has decided. Nothing here touches the outside world."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from qmb_protocol.base import Message, Value
from qmb_protocol.ordering import Stamper
from qmb_protocol.topics import Topic

Stored = Mapping[str, Mapping[str, str]]
"""A core's committed records, as JSON, by table and id."""


# The counters that a restore sets in every service.
RESTORED_AT = "restored_at_ms"
NUMBER_FLOOR = "number_floor"


class BrokenInvariant(Exception):
    """Our own fault, never a caller's. It stops the territory's writer."""


class Record(Value):
    """A row of one of a service's tables."""

    table: ClassVar[str]
    id: str


R = TypeVar("R", bound=Record)


class Counter(Record):
    table = "counters"
    last: int


def counters_on_restore(counters: Mapping[str, int], now_ms: int) -> list[Counter]:
    """These hold the office until it has caught up, and keep old ids from being given again."""
    highest = max((last for name, last in counters.items() if not name.endswith("_ms")), default=0)
    return [
        Counter(id=RESTORED_AT, last=max(now_ms, counters.get(RESTORED_AT, 0) + 1)),
        Counter(id=NUMBER_FLOOR, last=(highest // 10**6 + 2) * 10**6),
    ]


class Entry(NamedTuple):
    """A line of the journal: when, who, what and why."""

    at_ms: int
    actor: str
    kind: str
    subject: str
    why: str
    detail: dict[str, Any]


@dataclass
class Step:
    """What must be committed, and what may be said once it has been (A3)."""

    changes: dict[tuple[str, str], Record | None] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    messages: list[tuple[Topic, Message]] = field(default_factory=list)
    answers: dict[str, Value] = field(default_factory=dict)


class Ledger:
    def __init__(self, stored: Stored, now_ms: int) -> None:
        self.now_ms = now_ms
        self.started_ms = now_ms
        self.actor = "office"
        self.ticket = ""  # Names the call being handled, for a core that answers it later.
        self.step = Step()
        self._stored = stored
        self._stamper = Stamper()
        self._counters = self.table(Counter)
        # No revision or command number from before a restore can be as high as its time (R3).
        self.restored_at_ms = self.last_number(RESTORED_AT)

    def table(self, kind: type[R]) -> "Table[R]":
        rows = self._stored.get(kind.table, {})
        return Table(self, kind, {id: kind.model_validate_json(rows[id]) for id in sorted(rows)})

    def last_number(self, name: str) -> int:
        return self._counters[name].last if name in self._counters else 0

    def next_number(self, name: str) -> int:
        last = max(self.last_number(name), self.last_number(NUMBER_FLOOR))
        return self.set_number(name, last + 1)

    def set_number(self, name: str, number: int) -> int:
        return self._counters.put(Counter(id=name, last=number)).last

    def note(self, kind: str, subject: str, why: str, **detail: Any) -> None:
        self.step.entries.append(Entry(self.now_ms, self.actor, kind, subject, why, detail))

    def send(self, topic: Topic, message: Message) -> None:
        self.step.messages.append((topic, self._stamper.stamp(message, self.now_ms)))

    def answer(self, ticket: str, answer: Value) -> None:
        self.step.answers[ticket] = answer


class Table(Mapping[str, R], Generic[R]):
    """Records in memory. Every change to them is also entered in the ledger."""

    def __init__(self, ledger: Ledger, kind: type[R], rows: dict[str, R]) -> None:
        self._ledger = ledger
        self._name = kind.table
        self._rows = rows

    def __getitem__(self, id: str) -> R:
        return self._rows[id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, id: object) -> bool:
        return id in self._rows

    def get(self, id: str, default: None = None) -> R | None:  # type: ignore[override]
        return self._rows.get(id)  # A mapping's own goes by way of an exception.

    def all(self) -> list[R]:
        """A copy, so that the caller may change the table as it goes."""
        return list(self._rows.values())

    def put(self, record: R) -> R:
        if self._rows.get(record.id) != record:
            self._rows[record.id] = self._ledger.step.changes[self._name, record.id] = record
        return record

    def delete(self, id: str) -> None:
        del self._rows[id]
        self._ledger.step.changes[self._name, id] = None


class Every:
    """Comes due at once, and then once in each period."""

    def __init__(self, period_s: float) -> None:
        self._period_ms = round(period_s * 1000)
        self._next_ms = 0

    def is_due(self, now_ms: int) -> bool:
        if self._next_ms - self._period_ms <= now_ms < self._next_ms:
            return False
        # Keeping to the beat stops late ticks from stretching the period.
        on_beat = 0 <= now_ms - self._next_ms < self._period_ms
        self._next_ms = (self._next_ms if on_beat else now_ms) + self._period_ms
        return True
