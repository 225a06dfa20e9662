import json
import os
from itertools import combinations, product

import pytest

from tests.networks import ask
from tests.oracle import pieces
from tests.queries.brute_force import case, lost, minimal_cuts, whole_chain

BATCH = int(os.environ.get("TECC_TEST_CASES", "300")) // 5
BATCHES = pytest.mark.parametrize("seeds", [range(n * BATCH, (n + 1) * BATCH) for n in range(4)])


def assert_lists(result, wanted, cuts):
    """`wanted` are the cuts, out of `cuts`, that the filters should leave."""
    worst = {}
    for cut, nodes in wanted.items():
        chain = whole_chain(cut, cuts)
        worst[chain] = max(worst.get(chain, 0), len(nodes))
    assert {frozenset(cut.links.ids): cut.nodes_cut_off for cut in result.cuts} == worst
    assert [cut.nodes_cut_off for cut in result.cuts] == sorted(worst.values(), reverse=True)
    for cut in result.cuts:
        failed = frozenset(link.id for link in cut.worst_pair or cut.links)
        assert len(wanted[failed]) == cut.nodes_cut_off
        assert cut.kind == ("bridge" if len(failed) == 1 else "chain")


@BATCHES
def test_cuts_with_every_filter(seeds):
    for seed in seeds:
        links, nodes, anchors, rng = case(seed)
        network, cuts = ask(links, nodes), minimal_cuts(nodes, links, anchors)
        assert_lists(network.cuts(anchors=anchors), cuts, cuts)
        for node in nodes:
            wanted = {cut: behind for cut, behind in cuts.items() if node in behind}
            assert_lists(network.cuts(node=node, anchors=anchors), wanted, cuts)
        for link in range(len(links)):
            node = rng.choice([None, rng.choice(nodes)])
            wanted = {c: v for c, v in cuts.items() if link in c and node in (None, *v)}
            result = network.cuts(node=node, link=link, anchors=anchors)
            assert_lists(result, wanted, cuts)
            assert {p["id"]: p["nodes_cut_off"] for p in result.to_dict()["partners"]} == {
                other: len(behind) for cut, behind in wanted.items() for other in cut - {link}
            }


@BATCHES
def test_check(seeds):
    for seed in seeds:
        links, nodes, _, rng = case(seed)
        network, cuts = ask(links, nodes), minimal_cuts(nodes, links)
        for _ in range(5):
            a, b = rng.choice(nodes), rng.choice(nodes)
            together = any({a, b} <= set(piece) for piece in pieces(nodes, links))
            apart = {c for c, behind in cuts.items() if together and (a in behind) != (b in behind)}
            result = network.check(a, b)
            assert result.connectivity == (min(map(len, apart), default=3) if together else 0)
            found = [{link} for link in result.bridges.ids]
            for chain in result.chains:
                found += product(chain.one_way.ids, chain.other_way.ids)
            assert set(map(frozenset, found)) == apart
            json.dumps(result.to_dict())


@BATCHES
def test_what_if(seeds):
    for seed in seeds:
        links, nodes, anchors, rng = case(seed)
        network = ask(links, nodes)
        for _ in range(6):
            failed = rng.sample(range(len(links)), rng.randint(0, min(len(links), 5)))
            down = rng.sample(nodes, min(len(nodes), rng.choice([0, 0, 1, 2]) if failed else 1))
            result = network.what_if(failed, nodes=down, anchors=anchors)
            assert result.to_dict()["cut_off"] == lost(nodes, links, failed, anchors, down)


def test_two_bridges_to_two_anchors_are_a_cut_pair():
    network = ask([("gw1", "a"), *combinations("abcd", 2), ("d", "gw2")])
    (cut,) = network.cuts(anchors=["gw1", "gw2"]).cuts
    assert (cut.kind, cut.nodes_cut_off, sorted(cut.links.ids), cut.chain) == (
        "chain",
        4,
        [0, 7],
        None,
    )
