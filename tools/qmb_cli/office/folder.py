"""The data folder: its lock, its secrets, and `connection.json`."""

import fcntl
import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from qmb_cli.errors import CannotRun
from qmb_cli.files import whole_file


def _secret() -> Any:
    return Field(default_factory=lambda: secrets.token_hex(32), repr=False)


class Secrets(BaseModel):
    """Made once for each folder, so that tokens, keys and ports outlast a restart."""

    signing: str = _secret()
    database_password: str = _secret()
    office_password: str = _secret()
    field_password: str = _secret()
    viewer_token: str = _secret()
    dispatcher_token: str = _secret()
    admin_token: str = _secret()
    mqtt_port: int = 0


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.logs = path / "logs"
        self.connection_file = path / "connection.json"
        self._secrets_file = path / "secrets.json"
        self.secrets = self._read_secrets()

    def save_secrets(self) -> None:
        write_private(self._secrets_file, self.secrets.model_dump_json(indent=2))

    def write_connection(self, connection: dict[str, Any]) -> None:
        write_private(self.connection_file, json.dumps(connection, indent=2))

    def _read_secrets(self) -> Secrets:
        if not self._secrets_file.exists():
            if (self.path / "postgres").exists():
                raise CannotRun(f"{self._secrets_file} is missing, and the database needs it.")
            return Secrets()
        try:
            return Secrets.model_validate_json(self._secrets_file.read_bytes())
        except ValidationError as error:
            raise CannotRun(
                f"{self._secrets_file} is damaged: {error.errors()[0]['msg']}"
            ) from None


@contextmanager
def open_folder(path: Path) -> Iterator[Folder]:
    path = path.absolute()
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        (path / "logs").mkdir(mode=0o700, exist_ok=True)
        lock = (path / "lock").open("a")
    except OSError as error:
        raise CannotRun(f"{path} cannot be used as a data folder: {error.strerror}.") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise CannotRun(f"The data folder {path} is in use by another office.") from None
        folder = Folder(path)
        folder.save_secrets()
        folder.connection_file.unlink(missing_ok=True)  # Its presence means that we are ready.
        try:
            yield folder
        finally:
            folder.connection_file.unlink(missing_ok=True)


def is_in_use(path: Path) -> bool:
    with (path / "lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def write_private(path: Path, text: str) -> None:
    with whole_file(path, 0o600) as file:
        file.write(f"{text}\n".encode())
