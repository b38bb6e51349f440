"""A process that the supervisor starts, watches and stops."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

STOP_WAIT_S = 10
_PR_SET_PDEATHSIG = 1
_libc = ctypes.CDLL(None)


class Child:
    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        logs: Path,
        stop_signal: signal.Signals = signal.SIGTERM,
        niceness: int = 0,
        **options: Any,
    ) -> None:
        self.name = name
        self.log = logs / f"{name}.log"
        self._command = command
        self._stop_signal = stop_signal
        self._niceness = niceness
        self._options = options
        self.start()

    def start(self) -> None:
        """In a group of its own, so that Ctrl-C reaches only us and we choose the order."""
        self.started_at = time.monotonic()
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                process_group=0,  # In a session of its own, Linux would ignore its niceness.
                preexec_fn=self._prepare,
                **self._options,
            )

    def let_go(self) -> None:
        """Ends its standard input, which is what a service waits for before it begins."""
        assert self.process.stdin
        self.process.stdin.close()

    @property
    def has_died(self) -> bool:
        return self.process.poll() is not None

    def last_words(self) -> str:
        lines = self.log.read_text(errors="replace").splitlines()[-5:]
        return "\n".join([f"{self.name} stopped. The end of {self.log}:", *lines])

    def ask_to_stop(self) -> None:
        self.process.send_signal(self._stop_signal)
        self.let_go()

    def _prepare(self) -> None:
        os.nice(self._niceness)
        if sys.platform == "linux":  # Even if we are killed outright, nothing is left running.
            _libc.prctl(_PR_SET_PDEATHSIG, int(self._stop_signal))


def stop_all(children: Iterable[Child]) -> None:
    children = list(children)
    for child in children:
        child.ask_to_stop()
    deadline = time.monotonic() + STOP_WAIT_S
    for child in children:
        try:
            child.process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            child.process.kill()
            child.process.wait()
