"""No container runs here, so these files are validated by their own tools."""

import re
import subprocess

import pytest
import yaml

from support import ROOT
from support.deployment import COMPOSE, PATH, SECRETS, program

KUBERNETES = ROOT / "deploy" / "kubernetes"
PROMETHEUS = ROOT / "deploy" / "prometheus"


def run(name, *arguments, **environment):
    command, env = [program(name), *map(str, arguments)], {"PATH": PATH, **environment}
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=120)


@pytest.mark.parametrize("missing", [None, *SECRETS])
def test_the_compose_file_is_valid_but_only_with_every_secret(missing, tmp_path):
    (tmp_path / "none").touch()
    given = {f"QMB_{name}": "x" for name in SECRETS if name != missing}
    files = ("--env-file", tmp_path / "none", "--file", ROOT / "docker-compose.yml")
    done = run("docker-compose", *files, "--profile", "simulators", "config", **given)
    assert (done.returncode == 0) == (missing is None), done.stderr
    assert missing is None or f"QMB_{missing}" in done.stderr


def test_the_image_is_not_root_and_is_built_from_every_package():
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)
    folders = set(
        re.findall(r'^    "(\w+)/qmb_\w+",$', (ROOT / "pyproject.toml").read_text(), re.MULTILINE)
    )
    assert folders < set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))


def test_the_manifests_build_and_fit_the_schemas_and_run_the_compose_files_commands(tmp_path):
    built = run("kubectl", "kustomize", KUBERNETES, HOME=str(tmp_path))
    assert built.returncode == 0, built.stderr
    (tmp_path / "all.yaml").write_text(built.stdout)
    checked = run("kubernetes-validate", "--strict", tmp_path / "all.yaml")
    assert checked.returncode == 0, checked.stdout

    made = {(e["kind"], e["metadata"]["name"]): e["spec"] for e in yaml.safe_load_all(built.stdout)}
    deployments = {name: spec for (kind, name), spec in made.items() if kind == "Deployment"}
    assert len(deployments) == 5
    for name, spec in deployments.items():
        (container,) = spec["template"]["spec"]["containers"]
        assert container["command"] == COMPOSE[name.removeprefix("qmb-")]["command"]
        assert made["PodDisruptionBudget", name]["selector"] == spec["selector"]


def test_the_alert_rules_are_valid_and_see_a_territory_lose_its_writer():
    for arguments in (
        ("check", "config", PROMETHEUS / "prometheus.yml"),
        ("test", "rules", ROOT / "tests" / "deploy" / "alerts-test.yml"),
    ):
        done = run("promtool", *arguments)
        assert done.returncode == 0, done.stdout + done.stderr
