"""Stopping in good order on SIGINT, SIGTERM or the loss of the terminal."""

import signal
from types import FrameType

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Stop:
    """A signal only sets a flag, so that no clean-up is ever cut short, even by a second Ctrl-C."""

    def __init__(self) -> None:
        self.requested = False
        for number in SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request)

    def _request(self, _: int, __: FrameType | None) -> None:
        self.requested = True
