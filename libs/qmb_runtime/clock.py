"""The office's clock, which a demonstration may run faster than the wall's."""

import json
import time
from pathlib import Path

LEAD_MS = 200  # Long enough for every process to learn of a change before it takes effect.
LEAST_STEP_MS = 1000


class Clock:
    """Unix time, until a shared file appears that says from when it runs how much faster.

    Starting at normal speed keeps the seconds that processes take to start from counting as
    minutes of silence.
    """

    def __init__(self, file: Path | None = None) -> None:
        self.file = file
        self._origin_ms: float | None = None
        self._speed = 1.0
        self._boot_s = time.time() - time.monotonic()

    @property
    def speed(self) -> float:
        if self._origin_ms is None and self.file and self.file.exists():
            self._origin_ms, self._speed = json.loads(self.file.read_text())
        return self._speed

    def now_ms(self) -> int:
        speed, unix_ms = self.speed, time.time() * 1000
        if self._origin_ms is None or unix_ms < self._origin_ms:
            return int(unix_ms)
        return int(self._origin_ms + (unix_ms - self._origin_ms) * speed)

    def step_ms(self) -> int:
        """How far Unix time has jumped, if it has, since this last said that it had."""
        before_s, now_s = time.monotonic(), time.time()
        after_s = time.monotonic()
        step_ms = round((now_s - after_s - self._boot_s) * 1000)
        # A process that was paused between the readings has learned nothing from them.
        if abs(step_ms) < LEAST_STEP_MS or after_s - before_s > 0.1:
            return 0
        self._boot_s = now_s - after_s
        return step_ms

    def speed_up(self, speed: float) -> None:
        """Once only, for every process that shares the file."""
        assert self.file, "a clock that others do not share must keep Unix time"
        draft = self.file.with_suffix(".new")
        draft.write_text(json.dumps([time.time() * 1000 + LEAD_MS, speed]))
        draft.replace(self.file)
