"""The embedded MQTT broker: a NATS server with one account for the office and one for devices."""

import json
import os
import shutil
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager

from qmb_cli.errors import CannotRun
from qmb_cli.office.child import Child, stop_all
from qmb_cli.office.folder import Folder, write_private
from qmb_cli.office.ports import LOOPBACK
from qmb_runtime.bus import Broker

# NATS writes MQTT's "/" as "." and its "+" as "*".
FIELD_PERMISSIONS = {
    "publish": ["qmb.v1.*.train.*.up", "qmb.v1.*.wiu.*.up"],
    "subscribe": ["qmb.v1.>", "qmb.v1", "$MQTT.sub.>", "$MQTT.deliver.pubrel.>"],
}


def accounts(folder: Folder, host: str, port: int) -> tuple[Broker, Broker]:
    """The office's, and the field devices'."""
    return (
        Broker(host, port, "office", folder.secrets.office_password),
        Broker(host, port, "field", folder.secrets.field_password),
    )


@contextmanager
def embedded_broker(folder: Folder, host: str, port: int) -> Iterator[Child]:
    store = folder.path / "broker"
    shutil.rmtree(store, ignore_errors=True)  # Nothing depends on what the broker remembers.
    office, field = accounts(folder, host, port)
    users = [
        {"user": office.username, "password": office.password},
        {"user": field.username, "password": field.password, "permissions": FIELD_PERMISSIONS},
    ]
    configuration = {
        "server_name": "qmb",
        "host": LOOPBACK,
        "port": -1,  # NATS's own protocol, which we do not use, on any free port.
        "max_payload": 8 * 1024 * 1024,
        "jetstream": {"store_dir": str(store)},
        "mqtt": {"host": host, "port": port, "ack_wait": "1s"},
        "authorization": {"users": users},
    }
    path = folder.path / "broker.conf"
    write_private(path, json.dumps(configuration, indent=2, ensure_ascii=False))
    child = Child("broker", [_program(), "--config", str(path)], folder.logs)
    try:
        yield child
    finally:
        stop_all([child])


def _program() -> str:
    """It is installed beside our own command, in a folder that may not be on PATH."""
    folders = [sysconfig.get_path("scripts"), *os.get_exec_path()]
    if program := shutil.which("nats-server", path=os.pathsep.join(folders)):
        return program
    raise CannotRun("The nats-server program was not found. Reinstall, or give --broker.")
