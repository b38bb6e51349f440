import json
import re

import httpx

from support import ROOT
from support.deployment import STATEFUL
from support.office import eventually


def test_the_compose_files_commands_make_an_office_that_hears_the_simulators(deployment):
    deployment.start_servers()
    assert "Territories: siding." in deployment.run("migrate")
    services = {name: deployment.start(name) for name in (*STATEFUL, "gateway")}
    cad = deployment.rest(services["gateway"])
    assert all(each.is_healthy() for each in services.values())

    deployment.swaps["gateway:8000"] = f"127.0.0.1:{services['gateway'].port}"
    simulators = deployment.start("simulators", "--json")
    wius = "/v1/territories/siding/wius"
    eventually(lambda: all(each["fresh"] for each in cad.get(wius).json()["items"]), "every WIU")
    simulators.terminate()
    assert json.loads(simulators.stdout.read())["safety_violations"] == 0
    assert "up to date" in deployment.run("migrate")  # As in an upgrade, with the office running.

    pages = (
        httpx.get(f"http://127.0.0.1:{services[e].port}/metrics", trust_env=False) for e in STATEFUL
    )
    served = "".join(page.text for page in pages)
    alerted_on = re.findall(r"qmb_\w+", (ROOT / "deploy/prometheus/alerts.yml").read_text())
    assert [each for each in alerted_on if each not in served] == []

    services["ngtc"].kill()
    eventually(lambda: not services["gateway"].is_healthy(), "the health check's failure")


def test_a_service_with_a_bad_setting_says_which(deployment):
    assert deployment.start("ngtc", QMB_SECRET="short", QMB_BROKER_URL="ftp://a:pw@b").wait(40) == 2
    log = (deployment.folder / "ngtc.log").read_text()
    assert ("QMB_SECRET" in log, "QMB_BROKER_URL" in log, "pw" in log) == (True, True, False)
