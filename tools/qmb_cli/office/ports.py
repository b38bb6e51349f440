"""Finding ports, and saying so when one is taken."""

import errno
import random
from contextlib import ExitStack, suppress

from qmb_cli.errors import CannotRun
from qmb_runtime.serving import listen

LOOPBACK = "127.0.0.1"
# Below those that the system hands out, so no connection takes one while its server is starting.
QUIET_PORTS = range(20_000, 32_768)


class Ports(ExitStack):
    """Keeps each port until it is closed, so that no two of our choices are the same."""

    def take(self, host: str, port: int, option: str) -> int:
        if not port:
            return self.take_any(host)
        try:
            return self._hold(host, port)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise CannotRun(f"Port {port} is in use. Choose another with {option}.") from None
            raise CannotRun(f"Cannot listen on {host} port {port}: {error.strerror}.") from None

    def take_any(self, host: str, preferably: int = 0) -> int:
        *others, last = filter(None, (preferably, *random.sample(QUIET_PORTS, 50)))
        for port in others:
            with suppress(OSError):
                return self._hold(host, port)
        return self.take(host, last, "--host")

    def _hold(self, host: str, port: int) -> int:
        return int(self.enter_context(listen(host, port)).getsockname()[1])
