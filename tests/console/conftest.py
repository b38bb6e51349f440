import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.office import WAIT_S

expect.set_options(timeout=WAIT_S * 1000)


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """In a laptop's window. A script error, or a request that leaves the office, fails the test."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.set_default_timeout(WAIT_S * 1000)
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
    local = ("http://127.0.0.1:", "data:")
    page.on("request", lambda asked: asked.url.startswith(local) or faults.append(asked.url))
    yield page
    page.close()
    assert faults == []
