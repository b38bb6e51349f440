import os
import shutil
import ssl
import subprocess
import tempfile
from pathlib import Path

import httpx
import pytest
import trustme

from support import SIDING
from support.deployment import PATH, STATEFUL, free_port
from support.office import WAIT_S, Office, eventually


@pytest.fixture
def certificates():
    """In a folder that PostgreSQL's user can reach."""
    with tempfile.TemporaryDirectory() as name:
        folder, authority = Path(name), trustme.CA()
        issued = authority.issue_cert("127.0.0.1")
        authority.cert_pem.write_to_path(folder / "ca.crt")
        trustme.CA().cert_pem.write_to_path(folder / "stranger.crt")
        issued.cert_chain_pems[0].write_to_path(folder / "server.crt")
        issued.private_key_pem.write_to_path(folder / "server.key")
        (folder / "server.key").chmod(0o600)
        yield folder


def start_postgres(deployment, certificates):
    """The embedded server is built without TLS. This one takes no other connections."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if not programs:
        pytest.skip("PostgreSQL is not installed")
    home, port = certificates / "postgres", free_port()
    home.mkdir()
    certificates.chmod(0o711)
    (home / "password").write_text(deployment.secrets["QMB_DATABASE_PASSWORD"])
    (home / "hba").write_text("hostssl all all 127.0.0.1/32 scram-sha-256\n")
    for name in ("server.crt", "server.key"):
        shutil.copy(certificates / name, home)
    user = {"user": 65534, "group": 65534} if os.geteuid() == 0 else {}
    for path in (home, *home.iterdir()) if user else ():
        os.chown(path, 65534, 65534)
    options = {"cwd": home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **user}
    first = [
        "-D",
        "data",
        "-U",
        "qmb",
        "--pwfile=password",
        "--encoding=UTF8",
        "--locale=C",
        "--no-sync",
    ]
    subprocess.run([programs / "initdb", *first], check=True, **options)
    files = {"hba_file": "hba", "ssl_cert_file": "server.crt", "ssl_key_file": "server.key"}
    settings = [
        "--ssl=on",
        f"--port={port}",
        "--listen_addresses=127.0.0.1",
        "--unix_socket_directories=",
    ]
    settings += [f"--{key}={home / name}" for key, name in files.items()]
    server = subprocess.Popen([programs / "postgres", "-D", "data", *settings], **options)
    deployment.callback(server.wait, WAIT_S)
    deployment.callback(server.terminate)
    verified = f"sslmode=verify-full&sslrootcert={certificates / 'ca.crt'}"
    deployment.swaps["postgres:5432/postgres"] = f"127.0.0.1:{port}/postgres?{verified}"


def test_every_link_works_over_tls_and_none_trusts_a_stranger(certificates, deployment):
    ca, stranger, cert, key = (
        str(certificates / each) for each in ("ca.crt", "stranger.crt", "server.crt", "server.key")
    )
    start_postgres(deployment, certificates)
    deployment.start_servers(f"certfile {cert}\nkeyfile {key}\n").swaps["mqtt://"] = "mqtts://"
    deployment.run("migrate")
    for name in STATEFUL:
        deployment.start(name, SSL_CERT_FILE=ca)
    gateway = deployment.start("gateway", QMB_TLS_CERT=cert, QMB_TLS_KEY=key)
    cad = deployment.rest(gateway, "https", verify=ssl.create_default_context(cafile=ca))
    train = {"id": "A", "class": "freight", "length_ft": 100, "enters_at": "WEST"}
    assert cad.post("/v1/territories/siding/trains", json=train).status_code == 201

    def status(trusted):
        settings = {"PATH": PATH, "QMB_TOKEN": deployment.token, "SSL_CERT_FILE": trusted}
        command = ["qmb", "status", "--url", str(cad.base_url)]
        return subprocess.run(command, env=settings, capture_output=True, text=True)

    def troubles(copy):
        try:
            return httpx.get(f"http://127.0.0.1:{copy.port}/readyz", trust_env=False).text
        except httpx.TransportError:
            return ""

    assert status(ca).returncode == 0
    assert "certificate verify failed" in status(stranger).stderr
    url = deployment.setting("ngtc", "QMB_DATABASE_URL").replace(ca, stranger)
    wary = deployment.start("ngtc", SSL_CERT_FILE=stranger, QMB_DATABASE_URL=url)
    eventually(lambda: "certificate verify failed" in troubles(wary), "a refusal of the broker")
    assert "cannot use the database" in troubles(wary)


def test_qmb_up_serves_https(certificates, tmp_path):
    files = ("--tls-cert", certificates / "server.crt", "--tls-key", certificates / "server.key")
    with Office(tmp_path, "--territory", SIDING, *files) as office:
        url, trust = (
            office.connection["api_url"],
            ssl.create_default_context(cafile=certificates / "ca.crt"),
        )
        assert url.startswith("https://")
        assert httpx.get(f"{url}/readyz", verify=trust, trust_env=False).is_success
