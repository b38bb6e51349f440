"""The operators' commands, against one running office."""

import csv
import json
import signal
import subprocess
import time
from datetime import UTC, datetime

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support import SIDING
from support.office import QMB, WAIT_S, Office, eventually, qmb, register, route, spans


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with Office(tmp_path_factory.mktemp("operated"), "--territory", SIDING) as office:
        office.wayside = office.field().start_wayside()
        cad = office.rest()
        register(cad, "A", "M1 5000→6000")
        register(cad, "B", "M1 1000→2000")
        route(cad, "A", "M1 12000")
        route(cad, "B", "M1 11000")
        office.wayside.await_extent("B", "M1 1000→5000")
        office.wayside.roll_up("A", "M1 7000", head="M1 8100")
        office.wayside.await_extent("B", "M1 1000→7000")
        yield office


@pytest.fixture
def run(office):
    def run(*arguments, status=0):
        done = qmb(*arguments, "--dir", office.folder)
        assert (done.returncode, "Traceback" in done.stderr) == (status, False), done.stderr
        return done.stdout if status != 2 else done.stderr

    return run


def test_status_names_the_writers_the_silent_and_the_alarms(office, run):
    office.wayside.roll_up("B", "M1 1900", head="M1 2000")
    eventually(lambda: "rollup_refused" in office.rest().get("/alarms").text)
    status = json.loads(run("status", "--json"))
    writers = {each["service"]: each["writers"][0]["process"] for each in status["services"]}
    assert {
        name: int(each.split(":")[1]) for name, each in writers.items()
    }.items() <= office.pids.items()
    assert status["territories"]["siding"]["silent_wius"] == []
    assert "rollup_refused" in run("status")


def test_a_token_is_created_listed_and_revoked_with_no_restart(office, run):
    token = run("token", "create", "night-shift", "--role", "dispatcher").strip()
    client = office.rest()
    client.headers["authorization"] = f"Bearer {token}"
    assert client.get("/trains").status_code == 200
    assert "is taken" in run("token", "create", "night-shift", status=2)
    with client.stream("GET", f"{office.connection['api_url']}/v1/events") as events:
        run("token", "revoke", "night-shift")
        events.read()  # It ends.
    assert client.get("/trains").status_code == 401
    listed = json.loads(run("token", "list", "--json"))["items"]
    assert {"name": "night-shift", "role": "dispatcher", "revoked": True} in listed
    assert "Create another admin's token first" in run("token", "revoke", "admin", status=2)


def test_a_key_is_rotated_or_revoked_and_watch_says_why_messages_are_dropped(office, run, tmp_path):
    field, out = office.wayside, tmp_path / "watched"
    with out.open("w") as file:
        watch = subprocess.Popen([QMB, "watch", "train", "A", "--dir", office.folder], stdout=file)

    def shown(words):
        eventually(lambda: words in " ".join(out.read_text().split()), words)

    try:
        shown("Watching qmb/v1/siding/train/A/#")
        old, new = field.key("train", "A"), bytes.fromhex(run("key", "rotate", "train", "A"))
        field.send("train", "A", "ack", key=old, revision=1)
        shown("DROPPED, forged")
        field.send("train", "A", "poll_reply", key=new, revision=0, extent=spans("M1 1→2"))
        shown("revision=0 extent=[M1 1→2]")
        shown("down authority")
        field.send("train", "A", "ack", key=new, note="\x1b[2J")
        shown("DROPPED, malformed: revision: Field required")
        run("key", "revoke", "train", "A")
        field.send("train", "A", "ack", key=new, revision=1)
        shown("DROPPED, revoked")
    finally:
        watch.send_signal(signal.SIGINT)
    assert (watch.wait(WAIT_S), "\x1b" in out.read_text()) == (0, False)
    assert "has no key" in run("key", "show", "train", "A", status=2)
    assert run("key", "show", "train", "B").strip() == field.key("train", "B").hex()


def test_grants_are_stopped_and_resumed(office, run):
    cad = office.rest()
    run("grants", "stop", "--reason", "=1+1")
    route(cad, "A", "M1 13000")
    eventually(lambda: cad.get("/authorities/A").json()["held_by"]["kind"] == "grants_stopped")
    run("grants", "resume")
    eventually(lambda: cad.get("/authorities/A").json()["extent"] == spans("M1 7000→13000"))


def test_a_new_version_is_loaded_unless_it_changes_track_in_use(office, run, tmp_path):
    cad, file = office.rest(), tmp_path / "new.yaml"
    file.write_text(SIDING.read_text().replace("speed_mph: 60, milepost: 0", "speed_mph: 50"))
    refusal = run("territory", "load", file, status=2)
    assert "track M1, under the PTCEA of A" in refusal
    assert "under the route of B" in refusal
    file.write_text(
        SIDING.read_text().replace("speed_mph: 30", "speed_mph: 40").replace("W5", "W9")
    )
    assert "now at version 2" in run("territory", "load", file)
    assert office.rest("admin").get("/keys/wiu/W5").status_code == 404
    assert cad.get("/authorities/B").json()["extent"] == spans("M1 1000→7000")
    assert "unchanged, at version 2" in run("territory", "load", file)


def test_the_journal_is_searched_and_exported_as_safe_csv(office, run, tmp_path):
    def found(*conditions):
        items = json.loads(run("journal", "search", "--json", *conditions))["items"]
        return {(each["kind"], each["subject"]) for each in items}

    office.rest().post("/blocks", json={"switch": "SW2", "reason": '=HYPERLINK("x");@1'})
    assert {subject for _, subject in found("--train", "B")} == {"B", "R2"}
    assert ("authority_revised", "A") in found("--milepost", 2.2) - found("--milepost", 0.2)
    assert found("--place", "CP6") >= {("switch_indicated", "SW2")}
    assert found("--place", "M1", "--until", "2020-01-01") == set()
    assert "There is no place X" in run("journal", "search", "--place", "X", status=2)
    run("journal", "search", "--kind", "block_applied", "--csv", tmp_path / "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())
    assert (row["why"], row["actor"]) == ('\'=HYPERLINK("x");@1', "token:dispatcher")

    viewer, params, seen = office.rest("viewer"), {"limit": 7, "to_ms": int(time.time() * 1000)}, []
    while params.get("cursor", "") is not None:
        page = viewer.get("/journal", params=params).json()
        seen, params["cursor"] = seen + page["items"], page["next"]
    assert seen == viewer.get("/journal", params={"to_ms": params["to_ms"]}).json()["items"]


def test_archived_entries_leave_the_journal_and_the_audit_still_passes(office, run, tmp_path):
    def audit(*more):
        found = json.loads(run("audit", "--json", *more))
        return found["entries_not_seen"]

    run("journal", "archive", "--before", datetime.now(UTC).isoformat())
    assert json.loads(run("journal", "search", "--train", "B", "--json"))["items"] == []
    route(office.rest(), "A", "M1 14000")
    assert audit() == 0
    run("journal", "archive", "--before", "2020-01-01", "--to", tmp_path)
    assert audit() > 20
    (file,) = tmp_path.glob("siding-*.jsonl.gz")
    assert audit("--archive", file) == 0


def test_metrics_and_logs_tell_what_happened_and_hold_no_secret(office):
    connection = office.connection
    cad, field = office.rest(), office.wayside
    register(cad, "C", "M3 9000→10000")
    register(cad, "D", "M3 1000→2000")
    route(cad, "C", "M3 20000")
    route(cad, "D", "M3 19000")
    field.await_extent("C", "M3 9000→20000")
    field.roll_up("C", "M3 12000", head="M3 13100")
    field.await_extent("D", "M3 1000→12000")
    field.send("train", "C", "ack", key=b"wrong", revision=1)

    def metrics():
        text = cad.get(f"{connection['api_url']}/metrics").text
        samples = (s for family in text_string_to_metric_families(text) for s in family.samples)
        return {(s.name, s.labels["service"], s.labels.get("reason")): s.value for s in samples}

    eventually(lambda: metrics().get(("qmb_dropped_messages_total", "authority", "forged")))
    assert metrics()["qmb_rollup_to_extension_seconds_count", "authority", None] >= 1
    assert metrics()["qmb_commit_seconds_count", "interlocking", None] > 1
    assert {"qmb_stale_wius", "qmb_inbox_messages"} <= {name for name, *_ in metrics()}

    httpx.get(f"{connection['api_url']}/v1/clock", headers={"Authorization": "x"}, trust_env=False)
    stored = json.loads((office.folder / "secrets.json").read_text())
    secrets = [each for each in stored.values() if isinstance(each, str)]
    logs = {path.stem: path.read_text() for path in (office.folder / "logs").iterdir()}
    assert [
        s for s in (*secrets, field.key("train", "C").hex()) if s in "".join(logs.values())
    ] == []
    events = [json.loads(line)["event"] for line in logs["authority"].splitlines()]
    assert "message_dropped" in events


def test_a_new_territory_is_taken_up_while_the_office_runs(office, run):
    run("territory", "load", SIDING.with_name("dark.yaml"))
    assert register(office.rest(territory="dark"), "A", "M1 0→900").status_code == 201
    assert "Say which with --territory" in run("grants", "resume", status=2)
    assert "dark" in run("territory", "list")
