"""The console of `qmb up`, in headless Chromium."""

import os
import re
import signal

import pytest
from playwright.sync_api import expect

from support import SIDING
from support.console import confirm, done, edges, point_at, press
from support.office import Office, eventually, register, route, spans

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


@pytest.fixture(scope="module")
def office(browser, tmp_path_factory):
    with Office(tmp_path_factory.mktemp("console"), "--territory", SIDING) as office:
        office.wayside = office.field().start_wayside()
        cad = office.rest()
        register(cad, "A", "M1 2000→3000")
        route(cad, "A", "M1 9000")
        yield office


def sign_in(page, office, role="dispatcher"):
    page.goto(office.connection["api_url"])
    done(page, "Sign in", token=office.connection["tokens"][role])
    expect(page.locator("#trains")).to_contain_text("A")


def test_a_viewer_sees_everything_and_can_change_nothing(page, office):
    sent = []
    page.on("request", lambda asked: sent.append(asked.method))
    page.goto(office.connection["api_url"])
    confirm(page, "Sign in", token="wrong")
    expect(page.locator("dialog [role=alert]")).to_contain_text("Send a valid token")
    sign_in(page, office, "viewer")
    for select, words in (
        (lambda: press(page, "A", "#trains"), "It has no route beyond here."),
        (lambda: page.locator('[data-id="SW1"]').click(), "normal"),
        (lambda: point_at(page, "M3"), "M3, 60 mph"),
    ):
        select()
        expect(page.locator("#detail")).to_contain_text(words)
        assert page.locator("aside button:not(.link)").all_inner_texts() == ["Close"]
    assert set(sent) == {"GET"}
    forced = (
        "import('./js/api.js').then(api => api.call('DELETE', '/territories/siding/routes/R1'))"
    )
    assert "needs the dispatcher role" in page.evaluate(f"{forced}.catch(error => error.message)")
    assert office.rest().get("/routes/R1").json()["state"] == "lined"


def test_users_text_stays_text_under_the_content_security_policy(page, office):
    sign_in(page, office)
    point_at(page, "M3", 0.3)
    press(page, "Speed restriction")
    point_at(page, "M3", 0.6)
    done(page, "Issue", mph="25", text=MARKUP)
    point_at(page, "M3", 0.45)
    expect(page.locator("#detail")).to_contain_text(f"25 mph {MARKUP}")
    expect(page.locator(".label.caution")).to_have_text(re.compile(r"B\d+ 25 mph"))
    assert page.locator("img, b").count() == 0
    policy = page.request.get(page.url).headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    press(page, "End")
    done(page, "End it")
    expect(page.locator(".label.caution")).to_have_count(0)


def test_switches_and_track_and_time_by_pointing(page, office):
    sign_in(page, office)
    page.locator('[data-id="SW2"]').click()
    press(page, "Block")
    done(page, "Block", reason="Maintainer at work.")
    press(page, "Throw reverse")
    confirm(page, "Throw")
    expect(page.locator("dialog [role=alert]")).to_contain_text(
        "blocked by K1: Maintainer at work."
    )
    press(page, "Go back")
    press(page, "Lift")
    done(page, "Lift")
    cad = office.rest()
    eventually(lambda: cad.post("/switches/SW2/throw", json={"position": "normal"}).is_success)
    press(page, "Throw reverse")
    done(page, "Throw")
    expect(page.locator('[data-id="SW2"]')).to_have_attribute("data-position", "reverse")

    point_at(page, "M2", 0.3)
    press(page, "Track and time")
    point_at(page, "M2", 0.7)
    done(page, "Grant", holder="Welders")
    expect(page.locator('.label[data-id="Welders"]')).to_be_visible()


def test_a_route_is_set_and_cancelled_from_the_keyboard_alone(page, office):
    cad, keys = office.rest(), page.keyboard
    cad.post(
        "/trains", json={"id": "Key", "class": "freight", "length_ft": 900, "enters_at": "EAST"}
    )
    sign_in(page, office)
    expect(page.locator("#trains")).to_contain_text("Key")

    def find(text):
        keys.press("/")
        keys.type(text)
        keys.press("Enter")

    def tab_to(words):
        expect(page.get_by_role("button", name=words, exact=True).last).to_be_visible()
        for _ in range(12):
            keys.press("Tab")
            if page.evaluate("document.activeElement.textContent") == words:
                return keys.press("Enter")
        raise AssertionError(f"Tab does not reach {words}")

    find("key")
    tab_to("Set route")
    find("mp 8")
    expect(page.locator("dialog h2")).to_have_text("Route Key to MP 8.00 on Main")
    tab_to("Set route")
    eventually(lambda: cad.get("/authorities/Key").json()["extent"] == spans("M3 21120→10560"))
    expect(page.locator("dialog")).to_be_hidden()
    tab_to("Cancel")
    tab_to("Cancel route")
    eventually(lambda: "Key" not in cad.get("/routes").text)

    before = edges(page, "A")
    page.locator("#board").focus()
    for key in ("+", "ArrowLeft"):
        keys.press(key)
    eventually(lambda: edges(page, "A")[1] - edges(page, "A")[0] > 1.3 * (before[1] - before[0]))


def test_the_past_is_replayed_from_the_journal(page, office):
    sign_in(page, office)
    left, _ = edges(page, "A")
    office.wayside.roll_up("A", "M1 6000", head="M1 7100")
    eventually(lambda: edges(page, "A")[0] > left + 20)
    press(page, "Replay")
    expect(page.locator("#banners")).to_contain_text("This is not the present.")
    expect(page.locator("#trains")).to_contain_text("Trains: none")
    seen = set()
    for _ in range(int(page.locator("#moment").get_attribute("max")) + 1):
        page.locator("#moment").press("ArrowRight")
        page.evaluate("new Promise(requestAnimationFrame)")
        if page.locator('[data-ptcea="A"]').count():
            seen.add(page.locator('[data-ptcea="A"]').get_attribute("d").split()[0])
    press(page, "A", "#trains")
    expect(page.locator("#detail")).to_contain_text("MP 1.14 on Main")
    assert len(seen) == 2
    assert page.locator("aside button:not(.link)").all_inner_texts() == ["Close"]
    press(page, "Back to live")
    expect(page.locator("#banners")).to_be_empty()


def test_stale_data_and_a_lost_connection_are_plain_to_see(page, office):
    sign_in(page, office)
    supervisor, pids = office.process.pid, office.pids
    os.kill(supervisor, signal.SIGSTOP)
    try:
        os.kill(pids["ngtc"], signal.SIGKILL)
        expect(page.locator("#banners")).to_contain_text("Stale, and shown faded: circuits.")
        expect(page.locator("#over .stale")).to_have_count(1)
        os.kill(pids["gateway"], signal.SIGKILL)
        expect(page.get_by_text("CONNECTION LOST")).to_be_visible()
    finally:
        os.kill(supervisor, signal.SIGCONT)
    expect(page.get_by_text("CONNECTION LOST")).to_be_hidden()
    expect(page.locator("#banners")).to_be_empty()


def test_the_apis_own_page_needs_no_network(page, office):
    page.goto(f"{office.connection['api_url']}/docs")
    expect(page.get_by_text("/v1/territories/{territory}/routes/{id}").first).to_be_visible()
