import csv
import json
import re
import shlex
import shutil

from support import ROOT
from support.imports import VALLEY
from support.office import qmb


def test_the_tutorial_goes_from_a_map_to_a_report(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text().replace("\\\n", " ")
    steps = re.findall(
        r"```sh\nuv run qmb ((?!demo).*?)\n```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL
    )
    assert len(steps) >= 4
    for command, shown in steps:
        done = qmb(*shlex.split(command))
        assert done.returncode == 0, done.stderr
        printed = [line.rstrip() for line in done.stdout.splitlines()]
        assert [line for line in shown.splitlines() if line not in [*printed, "..."]] == []

    report = (tmp_path / "report.html").read_text()
    assert all(words in report for words in ("<svg", "Grain-1", "rollup", "OpenStreetMap"))
    assert not re.search(r"""(src|href)=["'](?!#)""", report)
    with (tmp_path / "study" / "movements.csv").open(encoding="utf-8-sig") as file:
        assert {row["train"] for row in csv.DictReader(file)} >= {"Grain-1", "Amtrak-5"}
    again = qmb("check", "study/timetable.csv", "--json")
    assert len(json.loads(again.stdout)["trains"]) == 5


def test_a_failed_import_leaves_every_file_as_it_was(tmp_path):
    source, out = tmp_path / "map.osm", tmp_path / "out.yaml"
    source.write_text(VALLEY.read_text()[:900])
    out.write_text("mine")
    for target, words in ((out, "not valid OpenStreetMap data"), (source, "would be lost")):
        done = qmb("import", source, "-o", target)
        assert (done.returncode, words in done.stderr) == (2, True)
    assert (out.read_text(), len(source.read_text())) == ("mine", 900)
