"""Headless Chromium, and a report opened in it."""

import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def chromium():
    program = shutil.which("chromium")
    if program is None:
        pytest.fail("No chromium on PATH. Install it: apt-get install chromium", pytrace=False)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1280, height=800, **options):
    """The page. On leaving, it must have logged nothing and asked for nothing but itself."""
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **options)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url.partition("#")[0]))
    try:
        page.goto(path.as_uri())
        yield page
    finally:
        page.close()
    assert complaints == []
    assert set(requests) == {path.as_uri()}


def shapes(page, layer):
    return page.get_attribute(f"#{layer}", "d")


def centres(page, layer):
    """Of the round dots in one layer."""
    circles = re.findall(r"M(\S+) (\S+?)a(\S+) ", shapes(page, layer))
    return [(float(x) + float(radius), float(y)) for x, y, radius in circles]


def labels(page, style=""):
    return page.locator(f"#labels text{style}").all_text_contents()


def place_of(page, name):
    """Where the dot, or the middle of the line, with this title is in the drawing."""
    x, y = page.evaluate(
        """(name) => {
            const find = (all) => all.findIndex((each) => each.title === name);
            const [dot, line] = [find(page.dots), find(page.lines)];
            const { x, y, courses } = page.drawing;
            return dot < 0 ? [courses.get(line).x, courses.get(line).y] : [x[dot], y[dot]];
        }""",
        name,
    )
    return {"x": x, "y": y}
