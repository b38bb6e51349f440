"""Finding ports, and saying so when one is taken."""

import errno
from contextlib import ExitStack, suppress

from qmb_cli.errors import CannotRun
from qmb_runtime.serving import listen

LOOPBACK = "127.0.0.1"


class Ports(ExitStack):
    """Keeps each port until it is closed, so that no two of our choices are the same."""

    def take(self, host: str, port: int, option: str) -> int:
        try:
            return self._hold(host, port)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise CannotRun(f"Port {port} is in use. Choose another with {option}.") from None
            raise CannotRun(f"Cannot listen on {host} port {port}: {error.strerror}.") from None

    def take_any(self, host: str, preferably: int = 0) -> int:
        with suppress(OSError):
            return self._hold(host, preferably)
        return self.take(host, 0, "--host")

    def _hold(self, host: str, port: int) -> int:
        return int(self.enter_context(listen(host, port)).getsockname()[1])
