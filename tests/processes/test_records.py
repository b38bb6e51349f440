"""`qmb audit`, `qmb backup` and `qmb restore`."""

import json
import stat
import zipfile

import pytest

from support import SIDING, rule
from support.office import Office, eventually, qmb, register, route, spans
from support.traffic import Traffic, sql

JOURNAL = "office.journal"
A_REVISION = """service = 'authority' AND seq = (
    SELECT min(seq) FROM office.journal WHERE kind = 'authority_revised' AND subject = 'B')"""
LAST = """service = 'authority'
    AND seq = (SELECT journal_seq FROM office.writers WHERE service = 'authority')"""
OVERLAP = "detail = jsonb_set(detail, '{extent,0,to_ft}', '3001')"
MOVED = "record = jsonb_set(record, '{ptcea,extent,0,from_ft}', '1')"


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """An office that has seen some traffic, and is at rest."""
    with Office(tmp_path_factory.mktemp("used") / "data", "--territory", SIDING) as office:
        traffic = Traffic(office)
        traffic.await_all_working()
        office.close_clients()
        yield office


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        (
            JOURNAL,
            f"UPDATE {JOURNAL} SET why = 'x' WHERE {A_REVISION}",
            ["does not match its hash"],
        ),
        (JOURNAL, f"DELETE FROM {JOURNAL} WHERE {A_REVISION}", ["is missing"]),
        (JOURNAL, f"DELETE FROM {JOURNAL} WHERE {LAST}", ["its journal ends with another"]),
        (
            JOURNAL,
            f"UPDATE {JOURNAL} SET detail = '[]' WHERE {A_REVISION}",
            ["cannot be understood"],
        ),
        (
            JOURNAL,
            f"UPDATE {JOURNAL} SET {OVERLAP} WHERE {A_REVISION}",
            ["does not match its hash", "The PTCEAs of B and A both have M1 3000"],
        ),
        (
            "authority.trains",
            f"UPDATE authority.trains SET {MOVED}",
            ["the PTCEA of A differs between", "differs from its rows in authority.held_track"],
        ),
        ("interlocking.locks", "DELETE FROM interlocking.locks", ["the lock SW1 of A is in the j"]),
    ],
)
def test_the_audit_finds_what_was_edited_or_removed(used, table, change, words):
    sql(used, f"ALTER TABLE {JOURNAL} DISABLE TRIGGER USER")
    sql(used, "DROP TABLE IF EXISTS kept")
    sql(used, f"CREATE TABLE kept AS TABLE {table}")
    sql(used, change)
    done = qmb("audit", "--dir", used.folder, "--json")
    key = "service, territory, seq" if table == JOURNAL else "territory, id"
    sql(used, f"DELETE FROM {table} WHERE ({key}) IN (SELECT {key} FROM kept)")
    sql(used, f"INSERT INTO {table} TABLE kept")
    found = json.loads(done.stdout)
    assert (done.returncode, found["passed"]) == (1, False)
    assert [each for each in words if each not in "\n".join(found["faults"])] == []


def test_a_bad_backup_or_folder_is_refused_and_nothing_is_changed(used, tmp_path):
    file, new = tmp_path / "backup.zip", tmp_path / "new"

    def refusal(*arguments):
        done = qmb(*arguments)
        assert (done.returncode, "Traceback" in done.stderr) == (2, False)
        return done.stderr

    assert "has no database" in refusal("audit", "--dir", new)
    assert "is not an office's data folder" in refusal("backup", file, "--dir", new)
    assert "cannot be read" in refusal("restore", file, "--dir", new)
    assert qmb("backup", file, "--dir", used.folder).returncode == 0
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert "exists already" in refusal("backup", file, "--dir", used.folder)
    assert "holds an office already" in refusal("restore", file, "--dir", used.folder)
    assert "is not a backup" in refusal("restore", SIDING, "--dir", new)
    with zipfile.ZipFile(file) as whole, zipfile.ZipFile(tmp_path / "part.zip", "w") as part:
        for name in whole.namelist()[:-1]:
            part.writestr(name, whole.read(name))
    assert "is damaged" in refusal("restore", tmp_path / "part.zip", "--dir", new)
    assert not (new / "postgres").exists()


@rule("R1", "R2", "R3")
def test_a_restored_office_waits_for_its_trains_and_then_numbers_past_the_lost_one(
    start_office, tmp_path
):
    territory, file = tmp_path / "quick.yaml", tmp_path / "backup.zip"
    territory.write_text(
        SIDING.read_text()
        + "settings: {message_behind_s: 2, message_ahead_s: 1, authority_repeat_s: 0.5,"
        " circuit_clear_s: 0}\n"
    )
    lost = start_office(territory=territory)
    cad, field = lost.rest(), lost.field().start_wayside()
    register(cad, "A", "M1 3000→4000")
    assert qmb("backup", file, "--dir", lost.folder).returncode == 0
    route(cad, "A", "S1 9000")
    field.await_extent("A", held := "M1 3000→21120, S1 0→9000")
    last, switches, tokens = field.newest("A"), field.switches, lost.connection["tokens"]
    lost.stop()
    assert qmb("audit", "--dir", lost.folder).returncode == 0

    assert qmb("restore", file, "--dir", tmp_path / "again").returncode == 0
    office = start_office(name="again", territory=territory)
    cad, field = office.rest(), office.field()
    field.switches = switches
    field.start_wayside()
    assert office.connection["tokens"] == tokens
    assert route(cad, "A", "M2 9000").json()["code"] == "recovering"
    assert cad.post("/recovery/trains", json={"trains": ["A"]}).json()["recovering"]
    eventually(lambda: field.newest("A", "poll"))
    assert field.newest("A") is None

    def answer_poll():
        field.send("train", "A", "poll_reply", revision=last["revision"], extent=last["extent"])
        return not cad.get("/recovery").json()["recovering"]

    eventually(answer_poll)
    field.await_extent("A", held)
    assert field.newest("A")["revision"] > 10**12 > last["revision"]
    eventually(lambda: cad.get("/switches/SW1").json()["locked_by"] == ["A"])
    assert field.switches["SW1"]["position"] == "reverse"
    assert field.switches["SW1"]["command"] > 10**12
    assert route(cad, "A", "M3 900").json()["id"] != "R1"
    eventually(lambda: field.newest("A")["extent"][-1:] == spans("M3 0→900"))
    assert qmb("audit", "--dir", office.folder).returncode == 0
