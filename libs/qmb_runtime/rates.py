"""Limits on how often something may be sent."""

from dataclasses import dataclass


@dataclass(slots=True)
class Allowance:
    """A token bucket: a burst at once, and then so many a second."""

    per_s: float
    burst: float
    _used: float = 0
    _at_ms: int = 0

    def is_spent(self, now_ms: int) -> bool:
        elapsed_s, self._at_ms = max(now_ms - self._at_ms, 0) / 1000, now_ms
        self._used = max(self._used - elapsed_s * self.per_s, 0)
        return self._used + 1 > self.burst

    def spend(self) -> None:
        self._used += 1
