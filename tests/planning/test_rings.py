"""The rows for rings must speed the solver up and never change its answer."""

import os
import random
from itertools import combinations

import pytest

from tecc_db.planning import planner, rings, solver
from tests.audit.auditing import network_of, policy_text
from tests.failures.oracle import Net
from tests.networks import Asked, ask

CASES = int(os.environ.get("TECC_TEST_CASES", "300")) // 5


def stringy_net(seed):
    """Long paths, some of them closed."""
    rng = random.Random(f"stringy {seed}")
    nodes = list(range(rng.randint(6, 9)))
    ends = [(node, max(0, node - rng.choice([1, 1, 1, 3]))) for node in nodes[1:]]
    ends += [(rng.choice(nodes[:2]), rng.choice(nodes[-3:])) for _ in range(rng.choice([0, 1, 2]))]
    net = Net(nodes, dict(enumerate(ends)))
    net.anchors, net.endpoints = (rng.sample(nodes, rng.choice([0, 0, 1, 2])) for _ in range(2))
    return net, nodes if rng.random() < 0.5 else sorted(rng.sample(nodes, 5)), rng


@pytest.fixture
def candidates(tmp_path):
    def write(priced):
        rows = [f"{a},{b},{cost}" for a, b, cost in priced]
        (tmp_path / "links.csv").write_text("\n".join(["source,target,cost", *rows]))
        return tmp_path / "links.csv"

    return write


def test_the_cost_is_that_of_the_plain_program(candidates, tmp_path, monkeypatch):
    made, row, used = [], rings.Ring.row, 0
    monkeypatch.setattr(rings.Ring, "row", lambda *given: made.append(row(*given)) or made[-1])
    for seed in range(CASES):
        net, chosen, rng = stringy_net(seed)
        limit, policy = rng.choice([0, 0, 1, 2]), tmp_path / "policy.toml"
        policy.write_text(policy_text(net, chosen, 2, limit))
        pairs, power = combinations(net.nodes, 2), rng.choice([1, 1, 2])
        priced = candidates((a, b, (b - a) ** power + rng.randint(1, 9)) for a, b in pairs)
        found = []
        made.clear()
        for few in (10**6, 0):
            for module in (planner, solver):
                monkeypatch.setattr(module, "FEW", few)
            found.append(Asked(network_of(net)).suggest(policy=policy, candidates=priced))
        plain, tightened = ((each.cost, each.complete, each.smallest) for each in found)
        assert tightened == plain, seed
        used += any(each.wanted > 1 for each in made)
        new = [(link.source.key, link.target.key) for link in found[1].links]
        net.links = dict(enumerate([*net.links.values(), *new]))
        assert found[1].complete == (net.worst(chosen, 2) <= limit), seed
    assert used > CASES // 5


def test_they_lift_the_bound_of_a_long_ring_to_near_its_optimum(candidates, monkeypatch):
    bounds, relax = [], solver.Solver.relax
    monkeypatch.setattr(solver.Solver, "relax", lambda *a: bounds.append(relax(*a)) or bounds[-1])
    priced = candidates((a, b, min(b - a, 22 + a - b) ** 2) for a, b in combinations(range(22), 2))
    result = ask([(n, (n + 1) % 22) for n in range(22)]).suggest(2, candidates=priced)
    # Every link but one is doubled. Without the rows, half of each link would do.
    assert (result.cost, result.smallest) == (21, True)
    assert bounds[-1].cost > 20
