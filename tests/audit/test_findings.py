import random
import subprocess
import sys

import pytest

from tecc_db.audit.policy import Policy, Rule
from tests.audit.auditing import Nights, mesh, random_groups, ring
from tests.networks import ask
from tests.oracle import brute_force, pieces
from tests.queries.brute_force import case, lost, minimal_cuts, splits, whole_chain
from tests.seeded import cases


def subject(finding):
    if finding.node:
        return finding.node.key
    return finding.risk_group or frozenset(finding.links.ids)


def expected_findings(links, nodes, anchors, groups):
    expected, cuts = {}, minimal_cuts(nodes, links, anchors)
    for cut, behind in cuts.items():
        key = ("bridge" if len(cut) == 1 else "chain", whole_chain(cut, cuts))
        expected[key] = max(expected.get(key, 0), len(behind))
    islands, structural = pieces(nodes, links), brute_force(links, nodes).cut_nodes
    for island in islands:
        anchored = set(island) & set(anchors)
        if not anchored and (anchors or island != max(islands, key=len)):
            expected["island", island[0]] = len(island)
        for node in island:
            behind = lost(nodes, links, (), anchors, [node])
            if behind or (not anchored and node in structural):
                expected["cut_node", node] = len(behind)
    for anchor in anchors:
        if not any(anchor in link and len(set(link)) == 2 for link in links):
            expected["island", anchor] = 1
    # A group of one link is that bridge, and groups with the same links go by the first's name.
    for members, group in {frozenset(v): k for k, v in reversed(groups.items())}.items():
        if len(members) > 1 and splits(nodes, links, members, anchors):
            expected["risk_group", group] = len(lost(nodes, links, members, anchors))
    return expected


@pytest.mark.parametrize("seeds", [range(n, cases(300), 3) for n in range(3)])
def test_findings_equal_brute_force(seeds):
    for seed in seeds:
        links, nodes, anchors, rng = case(seed)
        if not links:
            continue
        groups = random_groups(links, rng)
        result = Nights()(links, nodes, anchors=anchors, groups=groups)
        findings = result.findings()
        expected = expected_findings(links, nodes, anchors, groups)
        assert {(f.kind, subject(f)): f.nodes_cut_off for f in findings} == expected
        assert [f.nodes_cut_off for f in findings] == sorted(expected.values(), reverse=True)
        assert result.table()["kind"].to_pylist() == [f.kind for f in findings]
        for f in findings:
            if f.kind == "island":
                behind = next(piece for piece in pieces(nodes, links) if f.node.key in piece)
            else:
                failed = [link.id for link in f.worst_pair or f.links]
                behind = lost(nodes, links, failed, anchors, [f.node.key] if f.node else [])
            assert result.cut_off(f.rank).tolist() == behind
            assert len(behind) == f.nodes_cut_off


def test_three_paths_through_one_trunk_do_not_survive_one_failure():
    policy = Policy((Rule("pair", 1, ("a", "b")),))
    assert Nights(policy)([("a", "b")] * 3).passed
    result = Nights(policy)([("a", "b")] * 3, groups={"trunk": [0, 1, 2]})
    (finding,) = result.findings()
    assert not result.passed
    assert (finding.kind, finding.risk_group, finding.rules) == ("risk_group", "trunk", ("pair",))


@pytest.mark.parametrize("fibres", [2, 24])
def test_a_trunk_and_one_more_link_are_two_failures(fibres):
    links, groups = [("a", "b")] * (fibres + 1), {"trunk": range(fibres)}
    assert Nights(Policy((Rule("pair", 1, ("a", "b")),)))(links, groups=groups).passed
    night = Nights(Policy((Rule("pair", 2, ("a", "b")),)))
    for status in ("new", "known"):
        result = night(links, groups=groups)
        (finding,) = result.findings()
        assert (finding.kind, finding.links.ids, finding.status) == ("risk_pair", [fibres], status)
        assert (result.passed, result.cut_off(0).tolist()) == (False, [1])


def test_two_groups_fail_together():
    policy = Policy((Rule("pair", 2, ("a", "b")),))
    result = Nights(policy)([("a", "b")] * 4, groups={"north": [0, 1], "south": [2, 3]})
    (finding,) = result.findings()
    assert (finding.kind, finding.risk_group, finding.other_risk_group) == (
        "pair",
        "north",
        "south",
    )
    assert (result.passed, finding.ruling) == (False, "violation")


def test_one_real_risk_is_one_finding():
    groups = {"cable #1": [6], "cable #2 (A)": [7, 8], "circuit #3 (ISP 9)": [7, 8]}
    result = Nights()([*mesh("abcd"), ("a", "x"), ("b", "y"), ("c", "y")], groups=groups)
    found = [(f["kind"], f["risk_group"], f["risk_groups"]) for f in result.to_dict()["findings"]]
    assert [each for each in found if each[0] != "cut_node"] == [
        ("bridge", None, ["cable #1"]),
        ("risk_group", "circuit #3 (ISP 9)", ["cable #2 (A)", "circuit #3 (ISP 9)"]),
        ("chain", None, []),
    ]


def test_an_endpoint_that_is_all_of_its_island_in_scope_is_not_cut_off_from_it():
    asked = ask([*mesh("abcd"), ("t", "e"), ("t", "e")])
    assert asked.cuts(endpoints="e", scope=list("abcde")).cuts == ()


def test_row_order_changes_no_rank():
    for seed in range(30):
        links, nodes, anchors, _ = case(seed, 20, 25)
        ids = random.Random(seed).sample(range(len(links)), len(links))
        tables = [
            Nights()([links[i] for i in order], nodes, ids=order, anchors=anchors).table()
            for order in (ids, sorted(ids))
        ]
        columns = ["kind", "nodes_cut_off", "node", "link_count"]
        assert tables[0].select(columns) == tables[1].select(columns)


def test_the_table_carries_names():
    links = [*mesh("abcd"), ("d", "x")]
    result = Nights()(links, names={"x": "=Leaf"}, link_names=[None] * 6 + ["uplink"])
    row = result.table().to_pylist()[0]
    assert (row["link"], row["link_name"], row["links"]) == ("6", "uplink", "uplink")
    assert (row["source"], row["target"], row["target_name"]) == ("d", "x", "=Leaf")
    assert (result.verdict, result.passed) == ("no_policy", True)


def test_a_ring_is_one_finding():
    (finding,) = Nights()(ring(range(3001))).findings()
    assert (finding.nodes_cut_off, finding.cut_pairs) == (1500, 3001 * 1500)


def test_a_small_audit_imports_no_compiler(monkeypatch):
    monkeypatch.delenv("TECC_JIT", raising=False)
    script = """
import sys
from tecc_db.audit.policy import Policy, Rule
from tests.audit.auditing import Nights
night = Nights(Policy((Rule("all", 2, match=("*",)),)))
links = [(n % 700, n * n % 691) for n in range(1000)]
for _ in range(2):
    night(links, anchors=[1, 2], groups={f"g{n}": [n, n + 1] for n in range(5)}).table()
print(sorted({"numba", "scipy", "networkx"} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "[]\n"
