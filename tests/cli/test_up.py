import signal
import socket
import stat

import psutil
import pytest

from qmb_cli.office import broker, postgres
from qmb_cli.office.folder import open_folder
from qmb_cli.office.ports import Ports
from support import SIDING, rule
from support.office import Office, eventually, qmb, register, route


@pytest.fixture
def office(tmp_path):
    with Office(tmp_path / "data", "--territory", SIDING) as office:
        yield office


def descendants(pid):
    return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]


def is_running(pid):
    """A zombie has ended, though nobody may be there to reap it."""
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@rule("A6")
def test_ctrl_c_leaves_no_process_and_the_next_start_has_everything(office, tmp_path):
    cad, field = office.rest(), office.field().start_wayside()
    key = {"headers": {"Idempotency-Key": "k"}}
    register(cad, "A", "M1 12000→17000")
    first = route(cad, "A", "M3 20000", **key)
    field.await_extent("A", "M1 12000→21120, M2 0→10560, M3 0→20000")
    held, before = cad.get("/authorities/A").json(), office.connection
    processes = descendants(office.process.pid)
    assert office.stop() == 0
    assert len(processes) > 8
    assert [pid for pid in processes if is_running(pid)] == []
    assert not (office.folder / "connection.json").exists()

    changed = tmp_path / "changed.yaml"
    changed.write_text(SIDING.read_text().replace("speed_mph: 30", "speed_mph: 40"))
    refused = qmb("up", "--dir", office.folder, "--port", 0, "--territory", changed)
    assert (refused.returncode, "track S1, under the lock on SW1 for A" in refused.stderr) == (
        2,
        True,
    )

    with Office(office.folder, "--territory", SIDING) as again:
        cad = again.rest()
        assert cad.get("/authorities/A").json()["extent"] == held["extent"]
        assert cad.get("/switches/SW2").json()["locked_by"] == ["A"]
        assert route(cad, "A", "M3 20000", **key).json() == first.json()
        assert (again.connection["tokens"], again.connection["mqtt"]) == (
            before["tokens"],
            before["mqtt"],
        )


def test_nothing_outlives_the_supervisor(office):
    office.kill("authority")
    processes = descendants(office.process.pid)
    office.stop(signal.SIGKILL)
    eventually(lambda: not any(map(is_running, processes)))


def test_an_office_keeps_to_itself(office, tmp_path):
    assert stat.S_IMODE((office.folder / "connection.json").stat().st_mode) == 0o600
    assert set(office.connection["pids"]) == {
        "authority",
        "interlocking",
        "wsm_relay",
        "ngtc",
        "gateway",
    }
    sockets = [
        each for pid in office.pids.values() for each in psutil.Process(pid).net_connections()
    ]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}

    same_folder = qmb("up", "--dir", office.folder, "--port", 0)
    assert (same_folder.returncode, "is in use by another office" in same_folder.stderr) == (
        2,
        True,
    )
    same_database = qmb(
        "up",
        "--dir",
        tmp_path / "b",
        "--port",
        0,
        "--database-url",
        office.connection["database_url"],
    )
    assert (same_database.returncode, "database is in use" in same_database.stderr) == (2, True)
    assert office.is_ready()


def test_given_a_database_and_a_broker_it_starts_neither(tmp_path):
    with Ports() as ports:
        database_port, mqtt_port = ports.take_any("127.0.0.1"), ports.take_any("127.0.0.1")
    with (
        open_folder(tmp_path / "servers") as folder,
        postgres.embedded_postgres(folder, database_port) as server,
        broker.embedded_broker(folder, "127.0.0.1", mqtt_port),
    ):
        eventually(lambda: "ready to accept" in server.log.read_text())
        ours, theirs = broker.accounts(folder, "127.0.0.1", mqtt_port)
        url = postgres.database_url(folder, database_port)
        given = ["--database-url", url, "--broker", ours.url, "--field-broker", theirs.url]
        with Office(tmp_path / "data", "--territory", SIDING, *given) as office:
            field = office.field()
            register(office.rest(), "A", "M1 0→900")
            field.await_extent("A", "M1 0→900")
            assert (office.connection["server_pids"], office.connection["database_url"]) == (
                {},
                url,
            )


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = qmb("up", "--territory", SIDING, "--dir", tmp_path, "--port", port)
    assert (done.returncode, done.stderr) == (
        2,
        f"Port {port} is in use. Choose another with --port.\n",
    )
