"""Runs the examples of docs/cad-guide.md and docs/operations.md.

As a program, it records their requests and answers as the OpenAPI document's examples:

    PYTHONPATH=tests uv run python -m support.guide [SECTION...]
"""

import json
import re
import sys
import tempfile
import time

import sqlalchemy as sa

from qmb_cli.office.database import run
from qmb_cli.records.backup import hold_for_recovery
from qmb_runtime import database
from support import ROOT, SIDING
from support.office import Office, eventually

DARK = SIDING.with_name("dark.yaml")
SECTIONS = {
    title: text
    for page in ("cad-guide.md", "operations.md")
    for title, text in re.findall(
        r"^## (.*)\n((?:(?!^## ).*\n)*)", (ROOT / "docs" / page).read_text(), re.MULTILINE
    )
    if "```text" in text
}
ALREADY_QUIET = """INSERT INTO authority.recoveries
    SELECT territory, record ->> 'last',
        jsonb_build_object('id', record ->> 'last', 'quiet_at_ms', 0)
    FROM authority.counters WHERE territory = :territory AND id = 'restored_at_ms'"""


def steps(section):
    """Each line of the examples, as its mark, its words and its JSON."""
    text = re.sub(r"\n +", " ", "".join(re.findall(r"```text\n(.*?)```", section, re.DOTALL)))
    for line in text.splitlines():
        words, brace, rest = line.partition(" {")
        mark, *words = words.split()
        yield mark, words, "{" + rest if brace else None


def matches(shown, actual):
    """The guide shows some of an object's fields, and all of a list's items."""
    if isinstance(shown, dict):
        return isinstance(actual, dict) and all(
            k in actual and matches(v, actual[k]) for k, v in shown.items()
        )
    if isinstance(shown, list):
        return (
            isinstance(actual, list)
            and len(shown) == len(actual)
            and all(map(matches, shown, actual))
        )
    return shown == actual


def answer_of(response):
    return response.json() if "json" in response.headers["content-type"] else None


def example_of(response):
    if "gzip" in response.headers["content-type"]:
        return "(gzipped lines of JSON)"
    return answer_of(response) or "".join(response.text.splitlines(keepends=True)[:3])


class Reader:
    """Follows one section, and keeps each call that succeeded."""

    def __init__(self, office, territory, section):
        self.calls = []
        self._office = office
        self._root = office.connection["api_url"]
        self._territory = "dark" if "dark.yaml" in section else territory
        self._here = f"/v1/territories/{self._territory}"
        self._http = office.rest("admin", self._territory)
        self._field = office.field(self._territory)
        if self._territory != "dark":
            self._field.start_wayside()
            eventually(lambda: "unknown" not in self._http.get("/circuits").text)
        for mark, words, text in steps(section):
            self._follow(mark, words, text)

    def _follow(self, mark, words, text):
        if mark == "!":
            self._restore()
        elif not words[0].startswith(("train/", "wiu/")):
            if mark == ">":
                self._request = words[0], re.sub("^T", self._here, words[1]), text
            else:
                self._call(*self._request, int(words[0]), json.loads(text or "null"))
        elif mark == ">":
            party, id, _ = words[0].split("/")
            self._field.send(party, id, **self._fill_in(text, id))
        else:
            shown, train = json.loads(text), words[0].split("/")[1]
            eventually(
                lambda: matches(shown, self._field.newest(train, shown.get("type", "authority"))),
                text,
            )

    def _restore(self):
        """Of this territory alone, in place: it is marked as a restore does, and loaded afresh."""

        async def restore(connection):
            here = database.writers.c.territory == self._territory
            depose = sa.update(database.writers).where(here)
            await connection.execute(depose.values(epoch=database.writers.c.epoch + 1))
            await hold_for_recovery(connection, self._territory)
            await connection.execute(sa.text(ALREADY_QUIET), {"territory": self._territory})

        run(self._office.connection["database_url"], restore, lambda: False, as_of_now=False)
        path = "/switches/SW1/confirm"
        word = {"train": "nobody", "position": "normal"}
        eventually(lambda: self._http.post(path, json=word).json()["code"] == "recovering")

    def _fill_in(self, text, train):
        if "REVISION" in text:
            text = text.replace(
                "REVISION", str(self._http.get(f"/authorities/{train}").json()["revision"])
            )
        return json.loads(text.replace("LATER", str(int(time.time() + 1800) * 1000)))

    def _call(self, method, path, text, status, shown):
        if path == "/v1/events":
            with self._http.stream(
                "GET", self._root + path, headers={"Last-Event-ID": "0"}
            ) as stream:
                assert stream.status_code == status
                lines = stream.iter_lines()
                self.calls.append((method, path, None, f"{next(lines)}\n{next(lines)}\n\n"))
            return
        body = text and self._fill_in(text, path.split("/")[-2])

        def attempt():
            response = self._http.request(method, self._root + path, json=body)
            as_shown = response.status_code == status and matches(shown, answer_of(response))
            # What a call sets off takes a moment to show, and circuits take 5 s to prove clear.
            assert as_shown or method == "GET" or "circuit_not_clear" in response.text, (
                path,
                response.text,
            )
            return as_shown and response

        response = eventually(attempt, f"{method} {path} giving {shown}")
        if response.is_success:
            self.calls.append((method, path.partition("?")[0], body, example_of(response)))


def operation_of(document, method, path):
    (found,) = [
        methods[method.lower()]["operationId"]
        for template, methods in document["paths"].items()
        if method.lower() in methods and re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path)
    ]
    return found


def record(titles):
    """Without titles, every section is recorded afresh."""
    file = ROOT / "services/qmb_gateway/examples.json"
    examples = json.loads(file.read_text()) if titles else {}
    document = json.loads((ROOT / "docs/openapi.json").read_text())
    for section in map(SECTIONS.get, titles or SECTIONS):
        territory = DARK if "dark.yaml" in section else SIDING
        with (
            tempfile.TemporaryDirectory() as folder,
            Office(folder, "--territory", territory) as office,
        ):
            for method, path, request, response in Reader(office, "siding", section).calls:
                example = {"request": request} if request else {}
                examples.setdefault(
                    operation_of(document, method, path), {**example, "response": response}
                )
    for operation, name in (("get_key", "key"), ("rotate_key", "key"), ("create_token", "token")):
        examples[operation]["response"][name] = bytes(range(32)).hex()
    for service in examples["get_status"]["response"]["services"]:
        service["writers"][0]["process"] = "office-1:4242"
    examples["get_metrics"]["response"] = 'qmb_up{process="office-1:4242",service="ngtc"} 1.0\n'
    file.write_text(json.dumps(examples, indent=1, ensure_ascii=False, sort_keys=True) + "\n")


if __name__ == "__main__":
    record(sys.argv[1:])
