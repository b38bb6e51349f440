"""A copy of one device's messages, kept only while somebody is watching."""

import time
from collections import deque
from dataclasses import dataclass, field

from qmb_protocol.answers import DropCount
from qmb_protocol.operations import Tapped
from qmb_protocol.topics import Topic

KEPT = 200
MAX_TEXT_BYTES = 8192
LAPSES_S = 30


@dataclass
class _Watch:
    asked_at: float = 0
    seen: deque[Tapped] = field(default_factory=lambda: deque(maxlen=KEPT))


class Tap:
    def __init__(self) -> None:
        self.watches: dict[tuple[str, str], _Watch] = {}
        self._number = 0

    def read(self, party: str, id: str, after: int) -> list[Tapped]:
        watch = self.watches.setdefault((party, id), _Watch())
        watch.asked_at = time.monotonic()
        return [each for each in watch.seen if each.number > after]

    def note(
        self, topic: Topic, payload: bytes, now_ms: int, drop: DropCount | None = None
    ) -> None:
        if watch := self.watches.get((topic.party, topic.id)):
            if time.monotonic() - watch.asked_at > LAPSES_S:
                del self.watches[topic.party, topic.id]
                return
            # These go on rising if another writer takes over.
            self._number = max(self._number + 1, time.time_ns() // 1000)
            tapped = Tapped(
                number=self._number,
                at_ms=now_ms,
                channel=topic.channel,
                text=payload[:MAX_TEXT_BYTES].decode(errors="replace"),
                dropped=drop.reason if drop else None,
                why_dropped=drop.last_detail if drop else None,
            )
            watch.seen.append(tapped)
