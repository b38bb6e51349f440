"""Working the console as a person would."""

from playwright.sync_api import expect


def point_at(page, track, share=0.5):
    """At that share of the way along the lowest line of a track."""
    box = page.locator(f'[data-track="{track}"]').evaluate(
        "it => it.getBoundingClientRect().toJSON()"
    )
    page.mouse.click(box["x"] + box["width"] * share, box["bottom"])


def press(page, words, within="body"):
    page.locator(within).get_by_role("button", name=words, exact=True).click()


def confirm(page, verb, **fields):
    for name, value in fields.items():
        page.locator(f'dialog [name="{name}"]').fill(value)
    press(page, verb, "dialog")


def done(page, verb, **fields):
    confirm(page, verb, **fields)
    expect(page.locator("dialog")).to_be_hidden()


def edges(page, train):
    """The left and right of a PTCEA, on the screen."""
    box = page.locator(f'[data-ptcea="{train}"]').evaluate(
        "it => it.getBoundingClientRect().toJSON()"
    )
    return box["left"], box["right"]
