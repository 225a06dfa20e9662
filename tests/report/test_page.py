"""The page as its reader uses it, in Chromium."""

import random
import re
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import topohub

from tecc_db.audit.policy import Policy, Requirement
from tecc_db.report import write_failure
from tecc_db.report.page import scene
from tests.networks import make_network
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
from tests.report.browser import opened

# Per finding: its rank, the caption's two parts, and how many shapes are drawn as cut off.
SELECT_EACH = """() => [...document.querySelectorAll(".finding")].map((button) => {
    button.click();
    document.getElementById("fit").click();
    const [headline, detail] = document.getElementById("caption").childNodes;
    const shapes = document.getElementById("cut-off").getAttribute("d").split("M").length - 1;
    return [Number(button.dataset.rank), headline.textContent, detail.textContent, shapes];
})"""
LABEL_BOXES = """() => [...document.querySelectorAll("#labels text")].map((label) => {
    const { x, y, width, height } = label.getBBox();
    return [x, y, x + width, y + height];
})"""


def shapes(page, name):
    return page.get_attribute(f"#{name}", "d")


def centres(page, name):
    """Of the round dots in one layer."""
    circles = re.findall(r"M(\S+) (\S+?)a(\S+) ", shapes(page, name))
    return [(float(x) + float(radius), float(y)) for x, y, radius in circles]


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
        assert page.locator("[aria-pressed=true]").count() == 1
        page.keyboard.press("Escape")
        assert shapes(page, "cut-off") == ""
        page.keyboard.press("Enter")
        assert shapes(page, "cut-off").count("M") == 2
        page.click(".finding:has-text('c4 - gone')")
        assert page.inner_text("#caption").startswith("Lost")
        assert page.locator("#labels .strong").all_text_contents() == ["c4"]


def test_clicking_a_link_in_the_drawing_selects_its_finding(report):
    with report(audit(make_network([*CORE, ("c1", "leaf")]))) as page:
        x, y, u, v = map(float, re.findall(r"[\d.]+", shapes(page, "all-bridge"))[:4])
        page.click("#drawing", position={"x": (x + u) / 2, "y": (y + v) / 2})
        assert page.inner_text("#caption") == "If this link fails, 1 node is cut off: leaf"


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
        assert {f" {name}" for name in AWKWARD_NAMES} < {
            row[2] for row in page.evaluate(SELECT_EACH)
        }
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


def tangle(seed):
    """Islands, rings, parallel links, self-loops, hubs with many leaves, and risk groups."""
    chance = random.Random(seed)
    links = [(chance.randrange(24), chance.randrange(24)) for _ in range(chance.randint(16, 32))]
    links += [(chance.randrange(2), leaf) for leaf in range(24, 38)]
    groups = {f"duct {i}": chance.sample(range(len(links)), 3) for i in range(3)}
    graph = nx.MultiGraph()
    graph.add_edges_from((a, b, key) for key, (a, b) in enumerate(links))
    anchors = chance.sample(sorted(graph), seed % 3)
    policy = Policy((Requirement("all", survive=2),))
    return (
        graph,
        links,
        groups,
        audit(make_network(links, groups=groups), policy=policy, anchors=anchors),
    )


def brute_force(graph, links, groups, anchors, finding):
    if finding.kind == "island":
        return nx.node_connected_component(graph, finding.node.key)
    failed = [link.id for link in finding.worst_pair or finding.links]
    broken = graph.copy()
    broken.remove_edges_from((*links[k], k) for k in failed + groups.get(finding.risk_group, []))
    broken.remove_nodes_from([finding.node.key] if finding.node else [])
    cut_off = set()
    for island in nx.connected_components(graph):
        pieces = sorted(
            nx.connected_components(broken.subgraph(island)), key=lambda p: (-len(p), min(p))
        )
        if anchors:
            pieces = [piece for piece in pieces if island & anchors and not piece & anchors]
        cut_off.update(*(pieces if anchors else pieces[1:]))
    return cut_off


@pytest.mark.parametrize("seed", range(6))
def test_each_selection_shows_what_brute_force_cuts_off(report, seed):
    graph, links, groups, result = tangle(seed)
    anchors, findings = {node.key for node in result.anchors}, result.findings()
    with report(result) as page:
        shown = page.evaluate(SELECT_EACH)
    assert len(shown) == len(findings)
    for rank, headline, detail, drawn in shown:
        expected = brute_force(graph, links, groups, anchors, findings[rank])
        assert f" {len(expected)} node" in headline
        assert (set(map(int, re.findall(r"\d+", detail))), drawn) == (expected, len(expected))


@pytest.mark.parametrize("seed", range(6))
def test_a_contracted_drawing_cuts_off_the_same_nodes(report, monkeypatch, seed):
    monkeypatch.setattr(scene, "fits_whole", lambda network: False)
    monkeypatch.setattr(scene, "FINDINGS_DRAWN", 8)
    monkeypatch.setattr(scene, "EXTRA_LINKS", 3 * (seed % 2))
    graph, links, groups, result = tangle(seed)
    anchors, findings = {node.key for node in result.anchors}, result.findings()
    with report(result) as page:
        shown = [row for row in page.evaluate(SELECT_EACH) if row[1] != "Not in the drawing."]
        assert f"around {len(shown)} of {len(findings)} findings" in page.inner_text("#left-out")
    assert 8 <= len(shown) < len(findings)
    for rank, _, detail, _ in shown:
        expected = brute_force(graph, links, groups, anchors, findings[rank])
        dots = re.findall(r"(\d+)(?: \(and (\d+) more\))?", detail)
        assert {int(first) for first, _ in dots} <= expected
        assert sum(1 + int(more or 0) for _, more in dots) == len(expected)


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
def test_europe_is_drawn_the_same_each_time_and_no_labels_overlap(report, with_places):
    europe = topohub.get("backbone/europe")
    network = make_network(
        [(link["source"], link["target"]) for link in europe["edges"]],
        names={node["id"]: node.get("name") for node in europe["nodes"]},
        places={node["id"]: node["pos"] for node in europe["nodes"] if with_places},
    )
    with report(audit(network)) as page:
        drawing = shapes(page, "all-chain")
        assert drawing.count("M") == len(network.cuts.chains.link)
        page.reload()
        assert shapes(page, "all-chain") == drawing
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
    with report(audit(network, policy=Policy((Requirement(long, 2),)))) as page:
        assert page.inner_text("#left-out") == ""
        assert page.inner_text(".more") == "2,000 more not listed; --csv writes all."


def test_fewer_findings_are_drawn_when_they_would_take_too_many_dots(report, monkeypatch):
    monkeypatch.setattr(scene, "MOST_DOTS", 20)
    with report(audit(star(100))) as page:
        assert 5 < len(centres(page, "nodes")) <= 20
        page.locator(".finding:has-text('not drawn')").first.click()
        assert page.inner_text("#caption b") == "Not in the drawing."


def test_a_huge_risk_group_is_listed_but_not_drawn(report):
    links = [(node, (node + 1) % 3000) for node in range(3000)]
    with report(audit(make_network(links, groups={"one vendor": range(2000)}))) as page:
        assert "one vendor" in page.inner_text(".finding:has-text('not drawn')")
        assert "around 1 of 2 findings" in page.inner_text("#left-out")
