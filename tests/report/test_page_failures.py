"""Failing links and nodes on the page gives what `what-if` gives."""

import random
import re

import pytest

from tecc_db.audit.policy import Policy, Rule
from tecc_db.model.failure_options import FailureOptions
from tecc_db.queries.what_if import name_scenario, what_if
from tecc_db.report import write_html
from tecc_db.report.page import scene
from tests.audit.auditing import judge
from tests.networks import make_network
from tests.report import scenes
from tests.report.audits import CORE, NOW, audit
from tests.report.browser import labels, opened, place_of, shapes

SEEDS = 16  # one for each combination of anchors, endpoints, ignored nodes and scope
# Drawing a thousand failures would take most of the test's time.
STOP_DRAWING = "page.drawing.frame = page.drawing.draw = Element.prototype.scrollIntoView = () => 0"
FAILABLE = """() => [
    ...page.dots.map(({ title }, dot) => [{ dot }, title]),
    ...page.lines.map(({ title }, line) => [{ line }, title]),
].filter(([thing]) => page.canFail(thing))"""
# A click ends in `toggle`. Aiming is tested apart, since lines may lie on top of each other.
FAIL_EACH = """(scenarios) => scenarios.map((things) => {
    page.select(null);
    for (const thing of things) page.toggle(thing);
    return document.getElementById("victims").textContent;
})"""
SELECT_EACH = """() => [...document.querySelectorAll(".finding")].map((button) => {
    button.click();
    return [Number(button.dataset.rank), document.getElementById("victims")?.textContent];
})"""


def tangle(seed):
    """Islands, rings, parallel links, self-loops, hubs, twins that tie, and every choice."""
    chance = random.Random(seed)
    size = chance.choice([5, 8, 16])
    links = [(chance.randrange(size), chance.randrange(size)) for _ in range(size + seed % 7)]
    twins = range(size, size + chance.choice([0, 2, 12]))
    links += [(hub, twin) for twin in twins for hub in chance.choice([[0], [0, 1]])]
    nodes = list(range(size + len(twins)))
    chance.shuffle(nodes)
    links = [(nodes[a], nodes[b]) for a, b in links]

    def some(bit, count):
        return chance.sample(nodes, count) if seed >> bit & 1 else []

    anchors = some(0, chance.randint(1, 3))
    options = FailureOptions.of(
        anchors=anchors,
        endpoints=some(1, len(nodes) // 3) + (nodes[size:] if seed & 2 and seed % 3 else []),
        ignore=[node for node in some(2, 2) if node not in anchors],
        scope=some(3, len(nodes) // 2 + 1),
        node_failures=True,
    )
    groups = {f"duct {i}": chance.sample(range(len(links)), 3) for i in range(2)}
    policy = Policy((Rule("all", survive=2),))
    network = make_network(links, nodes, groups=groups)
    return judge(network, policy=policy, options=options, now=NOW)[0]


def assert_names(text, expected):
    """A dot that stands for several nodes names only one."""
    dots = re.findall(r"(\d+)(?: \(and (\d+) more\))?", text)
    assert sum(1 + int(more or 0) for _, more in dots) == len(expected)
    assert {int(name) for name, _ in dots} <= set(expected)


@pytest.mark.parametrize("contracted", [False, True])
def test_any_failure_cuts_off_what_what_if_says(browser, tmp_path, monkeypatch, contracted):
    if contracted:
        monkeypatch.setattr(scene, "fits_whole", lambda network: False)
    harmful, path = 0, tmp_path / "audit.html"
    write_html(tangle(0), path)
    with opened(browser, path) as page:
        for seed in range(SEEDS):
            monkeypatch.setattr(scene, "FINDINGS_DRAWN", 2 + seed % 5)
            monkeypatch.setattr(scene, "EXTRA_LINKS", seed % 3)
            result, chance = tangle(seed), random.Random(seed)
            write_html(result, path)
            page.reload()
            page.evaluate(STOP_DRAWING)
            things = page.evaluate(FAILABLE)
            sizes = [min(1 + turn % 4, len(things)) for turn in range(16 if things else 0)]
            scenarios = [chance.sample(things, size) for size in sizes]
            shown = page.evaluate(FAIL_EACH, [[thing for thing, _ in each] for each in scenarios])
            for scenario, text in zip(scenarios, shown, strict=True):
                nodes = [int(title) for thing, title in scenario if "dot" in thing]
                links = [int(n) for _, title in scenario for n in re.findall(r"\[(\d+)\]", title)]
                failure = name_scenario(result.model, links=links, nodes=nodes)
                expected = what_if(result.model, failure).cut_off
                assert_names(text, expected)
                harmful += bool(expected)
            drawn = [(rank, text) for rank, text in page.evaluate(SELECT_EACH) if text is not None]
            assert len(drawn) >= min(result.finding_count, 2 if contracted else 10_000), seed
            for rank, text in drawn:
                assert_names(text, result.cut_off(rank).tolist())
    assert harmful > 4 * SEEDS


def test_clicks_add_up_and_a_second_click_restores(report):
    links = [*CORE, ("c1", "r1"), ("r1", "r2"), ("r2", "c2")]
    with report(audit(make_network(links))) as page:
        page.click("#drawing", position=place_of(page, "c1 - r1 [6]"))
        assert page.inner_text("#caption").strip() == "If this link fails, no node is cut off."
        page.click("#drawing", position=place_of(page, "c2"))
        assert page.inner_text("#caption") == (
            "If 1 link and 1 node fail, 2 nodes are cut off: r1, r2"
        )
        assert shapes(page, "cut-off").count("M") == 2
        page.click("#drawing", position=place_of(page, "c1 - r1 [6]"))
        assert page.inner_text("#caption").strip() == "If this node fails, no node is cut off."
        page.click("[aria-label='Restore c2']")
        assert (shapes(page, "cross"), page.is_hidden("#clear")) == ("", True)


def test_a_failed_link_offers_its_risk_group(report):
    network = make_network([*CORE, ("c1", "a"), ("c2", "a")], groups={"Duct 7": [6, 7]})
    with report(audit(network)) as page:
        page.click("#drawing", position=place_of(page, "a - c1 [6]"))
        page.click("text=Fail all of Duct 7")
        assert page.inner_text("#caption") == "If these 2 links fail, 1 node is cut off: a"


def test_servers_are_folded_until_their_switch_is_opened(report):
    with report(scenes.fabric()) as page:
        assert labels(page, ".count") == ["10"] * 24
        assert not [name for name in labels(page) if "srv" in name]
        for leaf, lost in [("leaf1", 0), ("leaf2", 20)]:
            page.click("#drawing", position=place_of(page, leaf))
            assert page.locator("#victims a").count() == lost
        assert labels(page, ".count.hit") == ["10", "10"]
        below = place_of(page, "leaf1")
        page.click("#drawing", position={"x": below["x"], "y": below["y"] + 13})
        assert "r1-srv1" in labels(page)
