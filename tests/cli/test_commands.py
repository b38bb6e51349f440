import json

import pytest

from support import SIDING
from support.office import qmb

REPORTED = {
    "trains",
    "arrived",
    "safety_violations",
    "false_alarms",
    "rollups",
    "simulated_s",
    "wall_s",
}


def test_check_counts_a_territory():
    done = qmb("check", SIDING, "--json")
    counts = json.loads(done.stdout)
    assert (done.returncode, counts["tracks"], counts["switches"], counts["length_ft"]) == (
        0,
        4,
        2,
        63_360,
    )


def test_check_refuses_a_bad_file_with_status_2(tmp_path):
    file = tmp_path / "[bold]bad.yaml"
    file.write_text(SIDING.read_text().replace("points: M3", "points: M7"))
    done = qmb("check", file)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == f"{file}: line 19: switches[SW2].points: there is no track M7\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "nothing.yaml"], "cannot be read"),
        (["simulate"], "Give either --scenario"),
        (["simulate", "--scenario", "moon"], "There are: demo, single-track"),
        (["demo", "--for", "soon"], "not a length of time"),
        (["up", "--broker", "http://x"], "--broker should look like"),
    ],
)
def test_bad_input_gets_words_and_status_2(arguments, words):
    done = qmb(*arguments)
    assert (done.returncode, words in done.stderr, "Traceback" in done.stderr) == (2, True, False)


def test_simulate_runs_a_users_own_files_the_same_way_in_every_process():
    files = ["--territory", SIDING, "--timetable", SIDING.with_suffix(".csv")]
    first, second = (json.loads(qmb("simulate", *files, "--json").stdout) for _ in range(2))
    assert first.keys() >= REPORTED
    assert (first["arrived"], first["safety_violations"]) == (3, 0)
    assert first["trace_sha256"] == second["trace_sha256"]


def test_demo_runs_trains_through_the_real_services():
    done = qmb("demo", "--for", "6m", "--json")
    report = json.loads(done.stdout)
    assert report.keys() >= REPORTED
    assert (done.returncode, report["safety_violations"], report["simulated_s"]) == (0, 0, 360)
    assert report["rollups"] > 5
    assert "PTCEA of Stack-11 now runs to" in done.stderr
    assert "CLOSE FOLLOWING" in done.stderr
