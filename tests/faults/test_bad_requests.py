"""Schemathesis over the OpenAPI document, and the limits on requests."""

import subprocess
from pathlib import Path

import pytest

from support import SIDING
from support.office import QMB, Office, register, route

# The ids that exist, so that requests get past the lookups and into the rules.
SETTINGS = """
[parameters]
territory = "siding"

[[operations]]
include-path-regex = "/trains/[{]id[}]|/track-and-time/"
parameters = { id = "A" }

[[operations]]
include-path-regex = "/switches/"
parameters = { id = "SW1" }

[[operations]]
include-path-regex = "/circuits/"
parameters = { id = "C1" }
"""
AS_JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    with Office(tmp_path_factory.mktemp("fuzzed"), "--territory", SIDING) as office:
        yield office


def test_schemathesis_finds_no_5xx(office, tmp_path):
    cad = office.rest()
    office.field().start_wayside()
    register(cad, "A", "M1 5000→6000")
    route(cad, "A", "M3 9000")
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    connection = office.connection
    command = [
        *(Path(QMB).with_name("schemathesis"), "run", f"{connection['api_url']}/openapi.json"),
        *("--header", f"Authorization: Bearer {connection['tokens']['admin']}"),
        *("--checks", "not_a_server_error,status_code_conformance,response_schema_conformance"),
        *("--phases", "examples,fuzzing", "--max-examples", "20", "--seed", "1"),
        *("--exclude-path", "/v1/events"),  # Its answer never ends.
        *("--generation-database", "none", "--suppress-health-check", "all", "--no-color"),
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    print(done.stdout[-6000:])
    assert done.returncode == 0
    assert office.is_ready()


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("[" * 100_000, 400, "nested at most 32 deep"),
        ('{"name": "' + "[" * 99 + '"}', 422, "body.id"),
        (" " * 2**21, 413, "at most 1048576 bytes"),
        (iter([b" " * 2**19] * 3), 413, "at most 1048576 bytes"),
        ('{"length_ft": ' + "9" * 5000 + "}", 400, "parsing the body"),
    ],
    ids=["deep", "brackets in text", "large", "large in chunks", "long number"],
)
def test_a_body_past_a_limit_is_refused(office, body, status, words):
    answer = office.rest().post("/trains", content=body, headers=AS_JSON)
    assert (answer.status_code, words in answer.json()["detail"]) == (status, True)


def test_a_token_that_calls_too_fast_is_told_to_wait_and_others_are_not(tmp_path, monkeypatch):
    monkeypatch.setenv("QMB_CALLS_PER_S", "1")
    with Office(tmp_path, "--territory", SIDING) as office:
        viewer = office.rest("viewer")
        answers = [viewer.get("/trains") for _ in range(40)]
        assert [each.status_code for each in answers[:10]] == [200] * 10
        refused = next(each for each in answers if each.status_code == 429)
        assert (refused.json()["code"], refused.headers["retry-after"]) == (
            "too_many_requests",
            "1",
        )
        assert office.rest().get("/trains").status_code == 200
