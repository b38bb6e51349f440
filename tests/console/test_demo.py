"""The console of `qmb demo`, in headless Chromium, with simulated trains."""

import re
import signal
import subprocess

import pytest
from playwright.sync_api import expect

from support.console import confirm, done, edges, point_at, press
from support.office import QMB, WAIT_S, eventually


@pytest.fixture
def link(browser, tmp_path):
    command = [QMB, "demo", "--manual", "--speed", "15", "--no-browser"]
    with (tmp_path / "out").open("w") as out:
        demo = subprocess.Popen(command, stdout=out)
    try:
        yield eventually(lambda: re.search(r"http\S+#token=\w+", (tmp_path / "out").read_text()))[0]
    finally:
        demo.send_signal(signal.SIGINT)
        assert demo.wait(WAIT_S) == 0


def test_a_route_is_set_by_pointing_and_the_train_runs_over_a_rail_broken_by_hand(page, link):
    page.goto(link)
    page.locator('.label[data-id="Stack-11"]').click()
    assert "token" not in page.url
    expect(page.locator("#detail")).to_contain_text("It has no route beyond here.")

    press(page, "Set route")
    point_at(page, "M1", 0.5)
    done(page, "Set route")
    expect(page.locator("#detail")).to_contain_text(re.compile(r"To\s*MP 2\.\d\d on Main"))
    left, right = edges(page, "Stack-11")
    press(page, "Set route")
    point_at(page, "S1")
    expect(page.locator("dialog h2")).to_contain_text(re.compile(r"Route Stack-11 to .* Siding 1"))
    done(page, "Set route")
    eventually(lambda: edges(page, "Stack-11")[1] > right + 50, "the PTCEA's growth")
    expect(page.locator('[data-id="SW1"][data-position="reverse"] .lock')).to_be_visible()
    eventually(lambda: edges(page, "Stack-11")[0] > left + 3, "a rollup")

    press(page, "Manifest-22", "#trains")
    press(page, "Set route")
    page.locator('[data-kind="boundary"][data-id="WEST"]').click()
    confirm(page, "Set route")
    expect(page.locator("dialog [role=alert]")).to_contain_text("Refused: Stack-11 is lined, or st")
    press(page, "Go back")

    point_at(page, "M1", 0.9)
    press(page, "Break a rail")
    done(page, "Break it")
    expect(page.locator(".label.danger")).to_have_text("✕ broken rail")
    expect(page.locator("[data-hazard]")).to_have_count(1)
    press(page, "Acknowledge", "#alarms")
    expect(page.locator("#alarms")).not_to_contain_text("▲")
    press(page, "Lift latch")
    confirm(page, "Lift", reason="It looks fine from here.")
    expect(page.locator("dialog [role=alert]")).to_contain_text("shows broken_rail")
    press(page, "Go back")
    press(page, "Stack-11", "#trains")
    expect(page.locator("#detail")).to_contain_text("20 mph for broken rail")

    press(page, "Auto-dispatcher: off")
    expect(page.locator("#trains")).to_contain_text(re.compile(r"Manifest-22\s*MP"))
    press(page, "Chart")
    expect(page.locator('#chart [data-band="Stack-11"] .band')).to_be_visible()
