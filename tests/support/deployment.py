"""The compose file's commands and settings, as plain processes on loopback."""

import os
import re
import secrets
import shutil
import subprocess
import sysconfig
from contextlib import ExitStack, closing

import httpx
import pytest
import yaml

from qmb_cli.office import postgres
from qmb_cli.office.folder import open_folder
from qmb_cli.office.ports import Ports
from support import ROOT
from support.mosquitto import Mosquitto
from support.office import WAIT_S, eventually

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
STATEFUL = ("authority", "interlocking", "wsm-relay", "ngtc")
SECRETS = ("DATABASE_PASSWORD", "OFFICE_PASSWORD", "FIELD_PASSWORD", "SECRET", "ADMIN_TOKEN")
PATH = f"{sysconfig.get_path('scripts')}:{os.environ['PATH']}"


def program(name):
    return shutil.which(name, path=PATH) or pytest.skip(f"{name} is not installed")


def free_port():
    with Ports() as ports:
        return ports.take_any("127.0.0.1")


class Deployment(ExitStack):
    """Only the addresses differ from the file's: every host is 127.0.0.1, on a free port."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.secrets = {f"QMB_{name}": secrets.token_hex(32) for name in SECRETS}
        self.token = self.secrets["QMB_ADMIN_TOKEN"]
        self.swaps = {"0.0.0.0": "127.0.0.1", "/examples/": f"{ROOT}/examples/"}

    def start_servers(self, broker_settings=""):
        logins = [
            (each, self.secrets[f"QMB_{each.upper()}_PASSWORD"]) for each in ("office", "field")
        ]
        self.mosquitto = self.enter_context(Mosquitto(self.folder, logins, broker_settings))
        self.swaps["mosquitto:1883"] = f"127.0.0.1:{self.mosquitto.port}"
        if "postgres:5432/postgres" not in self.swaps:
            data, port = self.enter_context(open_folder(self.folder / "data")), free_port()
            data.secrets.database_password = self.secrets["QMB_DATABASE_PASSWORD"]
            self.enter_context(postgres.embedded_postgres(data, port))
            self.swaps["postgres:5432/postgres"] = f"127.0.0.1:{port}/postgres"
        return self

    def setting(self, service, name):
        return self._local(COMPOSE[service]["environment"][name])

    def start(self, service, *more, **settings):
        """The process has its `port`, and `is_healthy` runs the file's own check on it."""
        port, described = free_port(), COMPOSE[service]
        given = {name: self.setting(service, name) for name in described["environment"]}
        environment = {"PATH": PATH, **given, "QMB_PORT": str(port), **settings}
        command = [*map(self._local, described["command"]), *map(str, more)]
        with (self.folder / f"{service}.log").open("ab") as errors:
            process = subprocess.Popen(
                command, env=environment, stdout=subprocess.PIPE, stderr=errors, text=True
            )
        self.callback(process.communicate, timeout=WAIT_S)
        self.callback(process.kill)
        check = [
            each.replace(":8000", f":{port}")
            for each in described.get("healthcheck", {}).get("test", [])
        ]
        process.port = port
        process.is_healthy = lambda: (
            not subprocess.run(check[1:], env=environment, capture_output=True).returncode
        )
        return process

    def run(self, service, *more, **settings):
        process = self.start(service, *more, **settings)
        printed = process.stdout.read()
        assert process.wait(WAIT_S) == 0, printed + (self.folder / f"{service}.log").read_text()
        return printed

    def rest(self, gateway, scheme="http", **options):
        url, headers = (
            f"{scheme}://127.0.0.1:{gateway.port}",
            {"Authorization": f"Bearer {self.token}"},
        )
        client = httpx.Client(
            base_url=url, headers=headers, trust_env=False, timeout=WAIT_S, **options
        )
        eventually(lambda: _is_ready(client), "a ready office")
        return self.enter_context(closing(client))

    def _local(self, text):
        text = re.sub(r"\$\{(\w+):\?\}", lambda match: self.secrets[match[1]], text)
        for theirs, ours in self.swaps.items():
            text = text.replace(theirs, ours)
        return text


def _is_ready(client):
    try:
        return client.get("/readyz").is_success
    except httpx.TransportError:
        return False
