import json
import random
from itertools import combinations, combinations_with_replacement

import pytest

from tecc_db import InputError, analyze
from tecc_db.core import placement
from tecc_db.planning import planner, solver
from tests.networks import ask
from tests.oracle import pieces
from tests.queries.brute_force import case
from tests.seeded import cases


def ends(suggestion):
    return [(link.source.key, link.target.key) for link in suggestion.links]


def fewest_by_search(island, links, survive):
    """Tries every multiset of new links against every side that too few links leave."""
    needs = []
    for size in range(1, len(island) // 2 + 1):
        for side in map(set, combinations(island, size)):
            leaving = sum((a in side) != (b in side) for a, b in links)
            if leaving <= survive:
                needs.append((side, survive + 1 - leaving))
    for count in range(len(island) + 1):
        for new in combinations_with_replacement(combinations(island, 2), count):
            if all(sum((a in side) != (b in side) for a, b in new) >= n for side, n in needs):
                return count
    raise AssertionError("one link per node is always enough")


def with_anchors_joined(links, anchors):
    return [*links, *[(anchors[0], anchor) for anchor in anchors[1:]] * 3]


def random_places(nodes, rng):
    return {n: (rng.uniform(0, 30), rng.uniform(30, 60)) for n in nodes if rng.random() < 0.9}


@pytest.mark.parametrize("survive", [1, 2])
def test_as_few_as_exhaustive_search(survive):
    for seed in range(cases(250)):
        links, nodes, anchors, rng = case(seed, 6, 9)
        places = random_places(nodes, rng) if seed % 2 else None
        result = ask(links, nodes, places=places).suggest(survive, anchors=anchors)
        joined = with_anchors_joined(links, anchors)
        islands = pieces(nodes, joined)
        assert len(result.links) == sum(fewest_by_search(i, joined, survive) for i in islands)
        after = analyze(joined + ends(result), nodes=nodes)
        assert (after.zones() if survive == 1 else after.components()) == islands
        assert result.smallest
        json.dumps(result.to_dict(), allow_nan=False)


def fewest_by_formula(links, nodes, survive):
    analysis = analyze(links, nodes=nodes)

    def need(group):
        leaving = sum((a in group) != (b in group) for a, b in links)
        return max(survive + 1 - leaving, 0) if leaving else 0

    def of_zone(zone):
        inside = [set(part) for part in analysis.components() if part[0] in zone]
        return max(need(zone), sum(map(need, inside)) if survive == 2 else 0)

    zones = list(map(set, analysis.zones()))
    per_island = (sum(of_zone(z) for z in zones if z <= set(i)) for i in analysis.islands())
    return sum((ends + 1) // 2 for ends in per_island)


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("survive", [1, 2])
def test_larger_graphs_meet_the_lower_bound(survive, refine, monkeypatch):
    if not refine:
        monkeypatch.setattr(placement, "MOST_SPOTS_TO_REFINE", 0)
    for seed in range(cases(150)):
        links, nodes, anchors, rng = case(seed, 40, 60)
        places = random_places(nodes, rng) if seed % 4 else None
        result = ask(links, nodes, places=places).suggest(survive, anchors=anchors)
        joined = with_anchors_joined(links, anchors)
        after = analyze(joined + ends(result), nodes=nodes)
        assert (after.zones() if survive == 1 else after.components()) == pieces(nodes, joined)
        assert len(result.links) == fewest_by_formula(joined, nodes, survive)


def test_avoids_doubling_even_where_that_is_shortest():
    links = [*combinations("abc", 2), ("a", "x")]
    places = {"x": (0, 0), "a": (1, 0), "b": (9, 0), "c": (2, 0)}
    (link,) = ask(links, places=places).suggest(1).links
    assert (link.source.key, link.target.key, link.doubles) == ("c", "x", False)
    assert link.kilometres == pytest.approx(222.4, abs=0.1)
    assert ends(ask(links).suggest(1)) in ([("b", "x")], [("c", "x")])


def test_says_when_doubling_cannot_be_avoided():
    result = ask([("a", "b")]).suggest(2)
    assert [(link.doubles, link.kilometres) for link in result.links] == [(True, None)] * 2


@pytest.mark.parametrize("scale", [1, 1000], ids=["degrees", "plane"])
def test_pairs_near_leaves(scale):
    leaves = random.Random(1).sample(range(1, 21), 20)
    places = {leaf: (scale * (5 * (at // 2) + at % 2), 0) for at, leaf in enumerate(leaves)}
    result = ask([(0, leaf) for leaf in leaves], places=places).suggest(1)
    assert ends(result) == sorted(tuple(sorted(leaves[at : at + 2])) for at in range(0, 20, 2))


def test_islands_stay_apart_and_it_says_so():
    result = ask([(1, 2), (3, 4)]).suggest(1)
    assert ends(result) == [(1, 2), (3, 4)]
    assert "2 islands stay separate" in result.warnings[0]


@pytest.mark.parametrize("survive", [0, 3, True, "1"])
def test_refuses_other_numbers_of_failures(survive):
    with pytest.raises(InputError, match="1 or 2"):
        ask([(1, 2)]).suggest(survive)


def test_each_island_gets_its_own_way_round_a_duct():
    links = [(n, n + 1) for n in range(0, 100, 2) for _ in range(2)]
    groups = {f"duct {n}": [n, n + 1] for n in range(0, 100, 4)}
    result = ask(links, groups=groups).suggest(1)
    assert (ends(result), result.complete) == ([(n, n + 1) for n in range(0, 100, 4)], True)


def test_with_many_candidates_the_cost_is_that_of_the_unsifted_program(tmp_path, monkeypatch):
    for seed in range(2):
        rng = random.Random(seed)
        asked = ask([(n, max(0, n - rng.choice([1, 1, 3]))) for n in range(1, 12)])
        rows = [f"{a},{b},{rng.randint(1, 50)}" for a, b in combinations(range(12), 2)]
        (tmp_path / "links.csv").write_text("\n".join(["source,target,cost", *rows]))
        found = []
        for few in (10**6, 5):
            for module in (planner, solver):
                monkeypatch.setattr(module, "FEW", few)
            found.append(asked.suggest(2, candidates=tmp_path / "links.csv"))
        assert found[0].cost == found[1].cost and all(each.smallest for each in found)
