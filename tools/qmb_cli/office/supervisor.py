"""Starts an office, keeps it running, and stops it."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import httpx

from qmb_cli.errors import CannotRun
from qmb_cli.office import broker, database, postgres
from qmb_cli.office.child import Child, stop_all
from qmb_cli.office.folder import Folder, open_folder
from qmb_cli.office.ports import LOOPBACK, Ports
from qmb_cli.office.preparation import prepare
from qmb_gateway.tokens import ROLES
from qmb_protocol.operations import Role
from qmb_protocol.topics import SERVICES
from qmb_rail.territory import Territory
from qmb_runtime.bus import Broker
from qmb_runtime.serving import http_url

READY_WAIT_S = 60
BROKER_WAIT_S = 5
SECOND = "-2"
RESTART_GAP_S = 1  # A service that dies as it starts must not spin.
# When the cores are busy, extensions go first, and then a broken rail on its way to the trains.
NICENESS = {"wsm_relay": 3, "ngtc": 3, "interlocking": 6, "gateway": 6}


@dataclass(frozen=True)
class Options:
    territories: Sequence[Territory]
    folder: Path
    port: int = 0
    mqtt_port: int = 0
    host: str = LOOPBACK
    database_url: str | None = None
    broker: Broker | None = None
    field_broker: Broker | None = None
    clock_file: Path | None = None
    demo_url: str | None = None
    standby: bool = False
    tls_cert: Path | None = None
    tls_key: Path | None = None


@dataclass
class RunningOffice:
    folder: Folder
    territories: list[str]
    api_url: str
    tokens: dict[Role, str]
    field_broker: Broker
    database_url: str
    services: list[Child]
    servers: list[Child]

    def write_connection(self) -> None:
        pids = {child.name: child.process.pid for child in self.services}
        self.folder.write_connection(
            {
                "api_url": self.api_url,
                "tokens": self.tokens,
                "mqtt": asdict(self.field_broker),
                "database_url": self.database_url,
                "pids": {name: pid for name, pid in pids.items() if SECOND not in name},
                "standby_pids": {
                    name.removesuffix(SECOND): pid for name, pid in pids.items() if SECOND in name
                },
                "server_pids": {child.name: child.process.pid for child in self.servers},
            }
        )

    def restart_the_dead(self, tell: Callable[[str], None]) -> None:
        for child in (*self.servers, *self.services):
            if child.has_died and time.monotonic() - child.started_at > RESTART_GAP_S:
                tell(f"{child.name} died, and is being restarted. Its log is {child.log}.")
                child.start()
                child.let_go()
                self.write_connection()


@contextmanager
def running_office(options: Options) -> Iterator[RunningOffice]:
    """Yields once every service can work. On the way out it stops them, then the servers."""
    with open_folder(options.folder) as folder, ExitStack() as stack:
        api_port, mqtt_port, database_port = _choose_ports(options, folder)
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(options.host, options.host)
        url = options.database_url or postgres.database_url(folder, database_port)
        office_broker, field_broker = broker.accounts(folder, host, mqtt_port)
        if options.broker:
            office_broker, field_broker = options.broker, options.field_broker or options.broker

        servers: list[Child] = []
        server_stack = stack.enter_context(ExitStack())
        services: list[Child] = []
        stack.callback(stop_all, services)
        environment = _environment(options, folder, url, office_broker)
        seconds = [name + SECOND for name in SERVICES if options.standby]
        for name in (*SERVICES, "gateway", *seconds):
            address = (options.host, api_port) if name == "gateway" else (LOOPBACK, 0)
            services.append(_service(name, folder, environment, *address))
        if not options.broker:
            embedded = broker.embedded_broker(folder, options.host, mqtt_port)
            servers.append(server_stack.enter_context(embedded))
        if not options.database_url:
            embedded = postgres.embedded_postgres(folder, database_port)
            servers.append(server_stack.enter_context(embedded))

        tokens = {role: getattr(folder.secrets, f"{role}_token") for role in ROLES}
        territories = _prepare_database(options, url, tokens, servers)
        for service in services:
            service.let_go()
        api_url = http_url(host, api_port, tls=options.tls_cert is not None)
        _wait_until_ready(api_url, [*servers, *services])
        office = RunningOffice(
            folder, territories, api_url, tokens, field_broker, url, services, servers
        )
        office.write_connection()
        yield office


def _service(name: str, folder: Folder, environment: dict[str, str], host: str, port: int) -> Child:
    """It loads its code while the database starts, and then waits to be let go."""
    service = name.removesuffix(SECOND)
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", "qmb_cli.office.launch", f"qmb_{service}"]
    env = {**environment, "QMB_HOST": host, "QMB_PORT": str(port)}
    return Child(name, command, folder.logs, niceness=NICENESS.get(service, 0), env=env)


def _prepare_database(
    options: Options, url: str, tokens: dict[Role, str], servers: Sequence[Child]
) -> list[str]:
    def still_starting() -> bool:
        _check_alive(servers)
        return not options.database_url

    work = partial(prepare, territories=options.territories, tokens=tokens)
    if territories := database.run(url, work, still_starting, as_of_now=False):
        return territories
    raise CannotRun("There is no territory yet. Give one with --territory FILE.")


def _choose_ports(options: Options, folder: Folder) -> tuple[int, int, int]:
    with Ports() as ports:
        api_port = ports.take(options.host, options.port, "--port")
        if options.mqtt_port:
            mqtt_port = ports.take(options.host, options.mqtt_port, "--mqtt-port")
        else:
            mqtt_port = ports.take_any(options.host, preferably=folder.secrets.mqtt_port)
        folder.secrets.mqtt_port = mqtt_port
        folder.save_secrets()
        return api_port, mqtt_port, ports.take_any(LOOPBACK)


def _environment(options: Options, folder: Folder, url: str, account: Broker) -> dict[str, str]:
    return {
        **os.environ,
        "QMB_ADVERTISED_HOST": LOOPBACK,
        "QMB_TLS_CERT": str(options.tls_cert or ""),
        "QMB_TLS_KEY": str(options.tls_key or ""),
        "QMB_DATABASE_URL": url,
        "QMB_BROKER_URL": account.url,
        "QMB_SECRET": folder.secrets.signing,
        **({"QMB_CLOCK_FILE": str(options.clock_file)} if options.clock_file else {}),
        **({"QMB_DEMO_URL": options.demo_url} if options.demo_url else {}),
    }


def _check_alive(children: Sequence[Child]) -> None:
    for child in children:
        if child.has_died:
            raise CannotRun(child.last_words())


def _wait_until_ready(api_url: str, children: Sequence[Child]) -> None:
    deadline = time.monotonic() + READY_WAIT_S
    trouble = "the gateway does not answer"
    # It is our own gateway, and is told no secret, so its certificate need not name this address.
    with httpx.Client(trust_env=False, verify=False) as http:
        while time.monotonic() < deadline:
            _check_alive(children)
            try:
                response = http.get(f"{api_url}/readyz")
            except httpx.TransportError:
                time.sleep(0.05)
                continue
            if response.is_success:
                return
            trouble = response.json()["detail"]
            if trouble.count("cannot use the broker") == len(SERVICES):
                deadline = min(deadline, time.monotonic() + BROKER_WAIT_S)
            time.sleep(0.05)
    raise CannotRun(f"The office did not become ready: {trouble}.")
