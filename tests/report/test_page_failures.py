"""Failing anything on the page gives what `what-if` gives."""

import random
import re
from dataclasses import replace

import pytest

from tecc_db.audit.policy import Policy, Rule
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.fault_tree import Dependency, FaultTree, Part, Thing
from tecc_db.queries.what_if import name_scenario, what_if
from tecc_db.report import write_html
from tecc_db.report.page import engines, fault_tree, scene
from tests.audit.auditing import judge
from tests.networks import make_network
from tests.report import scenes
from tests.report.audits import CORE, NOW, audit
from tests.report.browser import labels, opened, place_of, shapes

# Each combination of anchors, endpoints, ignored nodes and scope: without and with a fault tree.
SEEDS = 32
# Drawing a thousand failures would take most of the test's time.
STOP_DRAWING = """page.drawing.frame = page.drawing.draw = page.address.recordSoon =
    Element.prototype.scrollIntoView = () => 0"""
FAILABLE = """() => [
    ...page.dots.map(({ title }, dot) => [{ dot }, title]),
    ...page.lines.map(({ title }, line) => [{ line }, title]),
    ...[...page.side.tree.domains].map(([domain, { title }]) => [{ domain }, title]),
].filter(([thing]) => page.canFail(thing))"""
# A click ends in `toggle`. Aiming is tested apart, since lines may lie on top of each other.
FAIL_EACH = """(scenarios) => scenarios.map((things) => {
    page.select(null);
    for (const thing of things) page.toggle(thing);
    return ["#caption b", "#victims"].map((part) => document.querySelector(part).textContent);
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
    groups = {f"duct{i}": chance.sample(range(len(links)), 3) for i in range(2)}
    rules, details = [Rule("all", survive=2)], {}
    if seed & 16:
        details = shared_fate(chance, nodes, len(links))
        options |= FailureOptions.of(
            also_fail=["card", "power", "provider"],
            fail_together="site",
            no_transit=chance.sample(nodes, len(nodes) // 2) if anchors else [],
            ignore_links=chance.sample(range(len(links)), seed % 2 + (seed % 3 == 0)),
            weight="customers" if seed % 3 else None,
        )
        if anchors and seed % 3:
            other = chance.choice([node for node in nodes if node not in options.ignore])
            rules.append(Rule("other", survive=1, reach=(other,)))
    network = make_network(links, nodes, groups=groups, **details)
    network = replace(network, parts_down=frozenset(["power:power0"] if seed % 5 == 0 else []))
    return judge(network, policy=Policy(tuple(rules)), options=options, now=NOW)[0]


def shared_fate(chance, nodes, link_count):
    """Anything may rest on any choice, in circles too."""
    kinds = ["power", "power", "power", "card", "panel", "provider"]
    parts = [Part(kind, f"{kind}{i}", f"{kind}{i}") for i, kind in enumerate(kinds)]
    parts[-2] = parts[-2]._replace(attributes={"site": ("s0",)})
    parts[-1] = parts[-1]._replace(nodes=(chance.choice(nodes),))
    kinds_of_thing = [
        [part.thing for part in parts],
        [Thing("node", node) for node in nodes],
        [Thing("link", link) for link in range(link_count)],
    ]
    dependencies = [
        Dependency(
            chance.choice(chance.choice(kinds_of_thing)),
            tuple(chance.sample(chance.choices(kinds_of_thing, [3, 1, 1])[0], 1 + turn % 2)),
        )
        for turn in range(10)
    ]
    attributes = {
        "site": {node: f"s{i % 2}" for i, node in enumerate(chance.sample(nodes, 4))},
        "customers": {node: chance.choice(["0", "0", "1", "2.5", "40"]) for node in nodes},
    }
    return {"fault_tree": FaultTree(tuple(parts), tuple(dependencies)), "attributes": attributes}


def assert_names(text, expected):
    """A dot that stands for several nodes names only one."""
    dots = re.findall(r"(\d+)(?: \(and (\d+) more\))?", text)
    assert sum(1 + int(more or 0) for _, more in dots) == len(expected)
    assert {int(name) for name, _ in dots} <= set(expected)


@pytest.mark.parametrize("room", ["for all", "for no fault tree", "for a cactus"])
def test_any_failure_cuts_off_what_what_if_says(browser, tmp_path, monkeypatch, room):
    monkeypatch.setattr(engines.Engine, "_places", lambda *_: None)  # any layout will do
    if contracted := room == "for a cactus":
        monkeypatch.setattr(scene, "fits_whole", lambda network: False)
    if room == "for no fault tree":
        monkeypatch.setattr(fault_tree, "MOST_ENTRIES", 0)
    harmful, path = 0, tmp_path / "audit.html"
    write_html(tangle(0), path)
    with opened(browser, path) as page:
        for seed in range(16 if room == "for no fault tree" else 0, SEEDS):
            monkeypatch.setattr(scene, "FINDINGS_DRAWN", 2 + seed % 5)
            monkeypatch.setattr(scene, "EXTRA_LINKS", seed % 3)
            result, chance = tangle(seed), random.Random(seed)
            write_html(result, path)
            page.goto(path.as_uri())
            page.evaluate(STOP_DRAWING)
            things = page.evaluate(FAILABLE)
            sizes = [min(1 + turn % 4, len(things)) for turn in range(16 if things else 0)]
            scenarios = [chance.sample(things, size) for size in sizes]
            shown = page.evaluate(FAIL_EACH, [[thing for thing, _ in each] for each in scenarios])
            for scenario, (headline, text) in zip(scenarios, shown, strict=True):
                nodes = [int(title) for thing, title in scenario if "dot" in thing]
                links = [int(n) for _, title in scenario for n in re.findall(r"\[(\d+)\]", title)]
                names = [title.split()[-1] for thing, title in scenario if "domain" in thing]
                failure = name_scenario(result.model, links=links, nodes=nodes, names=names)
                expected = what_if(result.model, failure)
                assert_names(text, expected.cut_off)
                if expected.cut_off and expected.weight_cut_off is not None:
                    assert f" with {expected.weight_cut_off} customers " in headline
                harmful += bool(expected.cut_off)
            drawn = [(rank, text) for rank, text in page.evaluate(SELECT_EACH) if text is not None]
            assert len(drawn) >= min(result.finding_count, 2 if contracted else 10_000), seed
            for rank, text in drawn:
                assert_names(text, result.cut_off(rank).tolist())
    assert harmful > 2 * SEEDS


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
        assert page.inner_text("#caption") == "If Duct 7 fails, 1 node is cut off: a"
        assert shapes(page, "failed").count("M") == 2


def test_a_failed_node_offers_its_supplies_and_is_a_victim_of_both(report):
    options = FailureOptions.of(anchors="c1", supplies="feed", weight="customers", impact="tenant")
    with report(judge(scenes.powered("A, B"), options=options, now=NOW)[0]) as page:
        page.click("#drawing", position=place_of(page, "a"))
        page.click("text=Fail power from A")
        assert page.inner_text("#caption b") == "If power from A fails, no node is cut off."
        page.click("text=Fail power from B")
        assert page.inner_text("#caption") == (
            "If power from A and power from B fail, "
            "2 nodes with 1,200.5 customers are cut off: a, b"
        )
        assert "Affects tenant Acme and Initech." in page.inner_text("#failing")


def test_what_others_rest_on_is_not_tried_without_the_fault_tree(report, monkeypatch):
    monkeypatch.setattr(fault_tree, "MOST_ENTRIES", 0)
    blade = FaultTree(dependencies=(Dependency(Thing("node", "c4"), (Thing("node", "c3"),)),))
    with report(audit(make_network(CORE, fault_tree=blade))) as page:
        page.click("#drawing", position=place_of(page, "c3"))
        assert "tecc what-if" in page.inner_text("#tip")
        assert page.locator("#victims").count() == 0
        page.click(".finding")
        assert page.inner_text("#caption") == "If this node fails, 1 node is cut off: c4"


def test_a_finding_says_when_it_counts_from_its_rules_own_reach(report):
    policy = Policy((Rule("out", 1, nodes=("c2",), reach=("isp",)),))
    with report(audit(make_network([*CORE, ("c4", "isp")]), "c1", policy=policy)) as page:
        page.click(".finding[data-kind=bridge][data-status$=violation]")
        assert page.inner_text("#caption b") == "If this link fails, 4 nodes are cut off from isp:"
        page.click("#drawing", position=place_of(page, "c3"))
        assert page.inner_text("#victims") == "isp"
        assert "Counted from the anchors" in page.inner_text("#failing")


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
