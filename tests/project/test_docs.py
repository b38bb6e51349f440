"""The manual and the code say the same things."""

import json
import re

import jsonschema

from qmb_gateway.openapi import document
from qmb_protocol.topics import CARRIED
from qmb_rail.settings import Settings
from support import ROOT
from support.guide import SECTIONS, operation_of, steps


def page(name):
    return (ROOT / "docs" / name).read_text()


def test_every_rule_in_the_docs_has_a_test_and_no_test_names_another():
    documented = set(re.findall(r"^\| ([A-Z]\d+) \|", page("rules.md"), re.MULTILINE))
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    marks = re.findall(r"^@rule\((.*)\)$", sources, re.MULTILINE)
    assert len(documented) > 30
    assert documented == {id for mark in marks for id in re.findall(r"\w+", mark)}


def test_the_committed_openapi_document_is_current():
    assert page("openapi.json") == document() + "\n", "python -m qmb_gateway.openapi prints it"


def test_every_setting_is_documented():
    documented = set(re.findall(r"`(\w+)`", page("territory-file.md")))
    assert set(Settings.model_fields) - documented == set()


def test_every_public_message_and_field_is_documented():
    rows = dict(re.findall(r"^\| `(\w+)` \|(.*)$", page("mqtt.md"), re.MULTILINE))
    for (party, _), models in CARRIED.items():
        for type, model in models.items() if party != "office" else ():
            fields = {field.alias or name for name, field in model.model_fields.items()}
            documented = {"type", "seq", "sent_at_ms", *re.findall(r"`(\w+)`", rows[type])}
            assert fields - documented == set(), type


def test_every_refusal_code_and_alarm_is_documented():
    folders = (ROOT / "services", ROOT / "libs")
    source = "".join(path.read_text() for folder in folders for path in folder.rglob("*.py"))
    pattern = r'(?:code=|invalid\(\s*|raise_until_\w+\(\s*|office_alarm\()"(\w+)"'
    assert set(re.findall(pattern, source)) - set(re.findall(r"`(\w+)`", page("rest.md"))) == set()


def test_every_call_is_in_the_guide_and_has_an_example_that_fits_its_schema():
    api = json.loads(page("openapi.json"))
    operations = [each for methods in api["paths"].values() for each in methods.values()]
    shown = {
        operation_of(api, words[0], re.sub("^T", "/v1/territories/t", words[1]).partition("?")[0])
        for section in SECTIONS.values()
        for mark, words, _ in steps(section)
        if mark == ">" and words[0].isupper()
    }
    assert shown == {each["operationId"] for each in operations}
    for operation in operations:
        success = next(each for status, each in operation["responses"].items() if status < "300")
        for part in filter(None, (operation.get("requestBody"), success)):
            (content,) = part["content"].values()
            jsonschema.validate(
                content["example"], {**content["schema"], "components": api["components"]}
            )
