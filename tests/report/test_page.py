"""The page as its reader uses it, in Chromium."""

import re
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from tecc_db.audit.policy import Policy, Rule
from tecc_db.report import write_failure
from tecc_db.report.page import scene
from tests.networks import make_network
from tests.report import scenes
from tests.report.audits import (
    AWKWARD_NAMES,
    CORE,
    NOW,
    audit,
    awkward,
    network_of,
    night_after,
    ring,
)
from tests.report.browser import centres, opened, shapes

LABEL_BOXES = """() => [...document.querySelectorAll("#labels text")].map((label) => {
    const { x, y, width, height } = label.getBBox();
    return [x, y, x + width, y + height];
})"""


def test_the_page_leads_with_the_verdict_and_what_changed(report):
    with report(night_after(), java_script_enabled=False) as page:
        assert page.inner_text("h1") == "Failed 1 finding breaks the policy."
        assert re.match(r"Since 2026-01-30 02:00 UTC: \d lost \d new", page.inner_text("#changes"))
        titles = [text.split(" (")[0] for text in page.locator("h2").all_inner_texts()]
        assert titles == ["Lost", "New or worse", "Resolved", "Known"]


def test_an_old_page_says_so(report):
    with report(night_after()) as page:
        for hours, age in [(20, ""), (72, "3 days old")]:
            page.clock.set_fixed_time(NOW.timestamp() + 3600 * hours)
            page.reload()
            assert page.text_content("#age") == age


def test_selecting_by_mouse_and_keyboard(report):
    with report(night_after()) as page:
        page.click(".finding:has-text('c3 - Aachen')")
        assert page.inner_text("#caption") == "If this link fails, 2 nodes are cut off: Aachen, b"
        assert sorted(page.locator("#labels .strong").all_text_contents()) == ["Aachen", "b", "c3"]
        page.keyboard.press("ArrowDown")
        assert page.inner_text("#caption") == "If this node fails, 2 nodes are cut off: Aachen, b"
        assert page.locator(".finding[aria-pressed=true]").count() == 1
        page.keyboard.press("Escape")
        assert shapes(page, "cross") == ""
        page.keyboard.press("Enter")
        assert page.inner_text("#caption").startswith("If this node fails")
        page.click(".finding:has-text('c4 - gone')")
        assert page.inner_text("#caption").startswith("Lost")
        assert page.locator("#labels .strong").all_text_contents() == ["c4"]


def test_pan_and_zoom(report):
    def after_drawing():
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return np.array(centres(page, "nodes"))

    with report(audit(ring(6))) as page:
        start = after_drawing()
        page.mouse.move(800, 400)
        page.mouse.down()
        page.mouse.move(820, 410)
        page.mouse.up()
        assert after_drawing() == pytest.approx(start + np.array([20, 10]), abs=0.2)
        page.keyboard.press("-")
        assert np.ptp(after_drawing(), axis=0) == pytest.approx(np.ptp(start, axis=0) / 1.6, abs=1)
        page.click("#fit")
        assert after_drawing() == pytest.approx(start)
        page.hover("#drawing")
        page.mouse.wheel(0, 200)
        assert np.ptp(after_drawing()[:, 0]) < np.ptp(start[:, 0])


def test_names_stay_text(report):
    with report(awkward()) as page:
        assert page.title() == f"Failed: Audit of {AWKWARD_NAMES[0]}"
        assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
        places = page.locator(".place").all_text_contents()
        assert set(places) == {"c1", *(f"c1 - {name} [{name}]" for name in AWKWARD_NAMES)}
        page.fill("#search", "alert")
        page.click("[aria-label='Fail </script><script>alert(1)</script>']")
        page.fill("#search", "")
        page.click(".finding[data-kind=cut_node]")
        assert all(name in page.text_content("#victims") for name in AWKWARD_NAMES)
        assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
        assert {"<!--<script>", "Zürich 東京"} < set(
            page.locator("#labels text").all_text_contents()
        )


def test_a_failure_page_gives_the_cause_as_text(browser, tmp_path):
    path = tmp_path / "audit.html"
    write_failure("No <b>answer</b>.\nTry $again.", graph_name="<i>", now=NOW, html=path)
    with opened(browser, path) as page:
        assert page.title() == "Could not run: Audit of <i>"
        assert page.inner_text(".cause") == "No <b>answer</b>.\nTry $again."


@pytest.mark.parametrize(
    ("links", "nodes", "dots"),
    [([], [], 0), ([], ["a"], 1), ([("a", "a")], ["b"], 2), ([("a", "b")] * 3, [], 2)],
)
def test_tiny_networks(report, links, nodes, dots):
    with report(audit(make_network(links, nodes))) as page:
        assert page.locator("#labels text").count() == dots


def test_a_map_has_north_up_and_places_nodes_that_lack_coordinates(report):
    places = {"c1": (179, 10), "c2": (-179, 10), "c3": (179, 8)}
    with report(audit(make_network([*CORE, ("x", "y")], places=places))) as page:
        (x1, y1), (x2, y2), (x3, y3) = centres(page, "nodes")
        assert (x1, y1) == (x3, y2)
        assert x2 - x1 == pytest.approx(y3 - y1, rel=0.02)
        assert y3 > y1
        (x4, y4), *adrift = centres(page, "unplaced")
        assert x1 < x4 < x2
        assert y1 < y4 < y3 < min(y for _, y in adrift)
        page.click("#switch")
        assert (len(centres(page, "nodes")), centres(page, "unplaced")) == (6, [])


@pytest.mark.parametrize("with_places", [True, False])
def test_europe_is_drawn_whole_and_no_labels_overlap(report, with_places):
    network = scenes.backbone_network("backbone/europe", with_places)
    with report(audit(network)) as page:
        assert shapes(page, "all-chain").count("M") == len(network.cuts.chains.link)
        page.click(".finding")
        boxes = page.evaluate(LABEL_BOXES)
    assert len(boxes) > 20
    for a, b in combinations(boxes, 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def sparse(links):
    chance = np.random.default_rng(1)
    sources, targets = chance.integers(0, links // 2, (2, links))
    longitude, latitude = chance.uniform(0, 50, (2, max(sources.max(), targets.max()) + 1))
    return network_of(sources, targets, longitude=longitude, latitude=latitude)


def star(links):
    return network_of(np.zeros(links, np.int64), np.arange(1, links + 1))


@pytest.mark.parametrize("shape", [ring, sparse, star])
def test_a_million_links(report, shape):
    result = audit(shape(1_000_000))
    with report(result) as page:
        assert re.search(r"Left out: 999,\d+ links", page.inner_text("#left-out"))
        page.click(".finding")
        assert f" {result.findings(1)[0].nodes_cut_off:,} nodes" in page.inner_text("#caption b")
        assert shapes(page, "cut-off")
        if shape is sparse:
            page.click("text=Show map")
            assert page.locator("#backdrop path[d^=M]").count()


def test_the_most_that_is_drawn_whole_with_long_names(report):
    """Quotes and angle brackets grow the most when they are escaped."""
    rings = [(0, i + 1) for i in range(scene.MOST_DOTS - 1) for _ in range(2)]
    long = '<"' * 1000
    nodes = range(scene.MOST_DOTS)
    network = make_network(
        rings,
        names={node: f"{long}{node}" for node in nodes},
        link_names=[long] * len(rings),
        places={node: (node % 50, node // 50) for node in nodes},
    )
    with report(audit(network, policy=Policy((Rule(long, 2),)))) as page:
        assert page.inner_text("#left-out") == ""
        left = re.search(r"([\d,]+) more not listed", page.inner_text("section > .more"))[1]
        assert page.locator(".finding").count() + int(left.replace(",", "")) == scene.MOST_DOTS


def test_fewer_findings_are_drawn_when_they_would_take_too_many_dots(report, monkeypatch):
    monkeypatch.setattr(scene, "MOST_DOTS", 20)
    with report(audit(star(100))) as page:
        assert 5 < len(centres(page, "nodes")) <= 20
        page.click("summary")
        page.locator(".finding:has-text('not drawn')").first.click()
        assert page.inner_text("#caption b") == "Not in the drawing."


def test_a_huge_risk_group_is_listed_but_not_drawn(report):
    links = [(node, (node + 1) % 6000) for node in range(6000)]
    with report(audit(make_network(links, groups={"one vendor": range(2000)}))) as page:
        assert "one vendor" in page.inner_text(".finding:has-text('not drawn')")
        assert "around 1 of 2 findings" in page.inner_text("#left-out")


def test_writing_a_page_prints_nothing_and_gives_the_same_page_again(tmp_path):
    """In a process of its own, since Graphviz complains only once."""
    program = """
import sys
from tecc_db.report import write_html
from tests.report.audits import audit, ring
for path in sys.argv[1:]:
    write_html(audit(ring(1100)), path)
"""
    pages = [tmp_path / "one.html", tmp_path / "other.html"]
    command, root = [sys.executable, "-c", program, *pages], Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, check=True)
    assert done.stdout + done.stderr == b""
    assert pages[0].read_bytes() == pages[1].read_bytes()
