"""Stamps on the way out, and their checking on the way in."""

from typing import TypeVar

from qmb_protocol.base import Message
from qmb_protocol.signing import Drop
from qmb_protocol.topics import Topic
from qmb_rail.settings import Settings

M = TypeVar("M", bound=Message)


class Stamper:
    """Keeps (`sent_at_ms`, `seq`) rising, even if the clock steps back."""

    def __init__(self) -> None:
        self._sent_at_ms = 0
        self._seq = 0

    def stamp(self, message: M, now_ms: int) -> M:
        self._sent_at_ms = max(now_ms, self._sent_at_ms)
        self._seq += 1
        return message.but(sent_at_ms=self._sent_at_ms, seq=self._seq)


class ReplayGuard:
    """Admits only messages that are timely, and newer than the last on their topic."""

    def __init__(self, settings: Settings) -> None:
        self._ahead_ms = settings.message_ahead_s * 1000
        self._behind_ms = settings.message_behind_s * 1000
        self._newest: dict[Topic, tuple[int, int]] = {}

    def check(self, topic: Topic, message: Message, now_ms: int) -> Drop | None:
        age_ms = now_ms - message.sent_at_ms
        if -age_ms > self._ahead_ms:
            return Drop("future_dated", f"sent_at_ms is {-age_ms} ms ahead of the clock")
        if age_ms > self._behind_ms:
            return Drop("too_old", f"sent_at_ms is {age_ms} ms behind the clock")
        stamp, newest = message.stamp, self._newest.get(topic)
        if newest is not None and stamp <= newest:
            return Drop("replayed", f"(sent_at_ms, seq) is {stamp}, and {newest} came before it")
        self._newest[topic] = stamp
        return None
