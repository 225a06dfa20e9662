"""The evaluator on bare arrays. tests/audit/test_proof.py does the same through whole audits."""

import os
import random

import numpy as np
import pytest

from tecc_db.core.graph import Graph
from tecc_db.core.indexing import only
from tecc_db.core.ragged import Ragged
from tecc_db.failures import (
    ENDPOINT,
    Budget,
    Evaluator,
    Faults,
    Requirement,
    ScenarioSearch,
    System,
)
from tecc_db.failures.separating import cutting_off, fewest_cutting_off
from tests.failures.oracle import Net, random_net

CASES = int(os.environ.get("TECC_TEST_CASES", "400"))


def system_of(net):
    """The system, and each of its elements in the oracle's terms."""
    count, ends = len(net.nodes), np.array(list(net.links.values()), np.int32)
    graph, first_node = Graph(count, *ends.T.copy()), len(ends)
    sites = [[first_node + node for node in nodes] for nodes in net.sites.values()]
    faults, ignored = (
        Faults(graph, Ragged.of([*net.groups.values(), *sites])),
        only(count, net.ignored),
    )
    can_fail = np.ones(faults.element_count, bool)
    can_fail[first_node : first_node + count] = net.node_failures & ~ignored
    anchors = np.array(sorted(net.anchors)) if net.anchors else None
    system = System(
        graph, anchors, ENDPOINT * only(count, net.endpoints), ignored, faults, can_fail
    )
    kinds = {"link": net.links, "node": net.nodes, "group": net.groups, "site": net.sites}
    return system, [(kind, name) for kind, names in kinds.items() for name in names]


def agree(net, chosen, seed):
    system, names = system_of(net)
    scenarios = ScenarioSearch(Evaluator(system, only(len(net.nodes), chosen)))
    for survive in (1, 2):
        worst = net.worst(chosen, survive)
        assert next(scenarios.counter_examples(Requirement(survive, worst)), None) is None, seed
        if worst:
            scenario, victims = next(scenarios.counter_examples(Requirement(survive, worst - 1)))
            assert set(victims) == net.victims([names[e] for e in scenario], chosen), seed
    levels = scenarios.exposure()
    assert {node: levels[node] for node in chosen} == net.exposure(chosen), seed
    for failures, nodes, scenario_of in scenarios.exposed(2):
        for node in nodes.tolist():
            scenario = scenario_of(node)
            assert len(scenario) == failures, seed
            assert node in net.victims([names[e] for e in scenario], chosen), seed


@pytest.mark.parametrize("first", [0, 1])
def test_the_worst_scenario_and_every_exposure_equal_the_oracles(first):
    for seed in range(first, CASES, 2):
        net, chosen, _ = random_net(seed, 8 if seed % 5 else 13)
        agree(net, chosen, seed)


def test_the_scenarios_that_cut_one_node_off_equal_the_oracles():
    for seed in range(CASES // 2):
        net, chosen, _ = random_net(seed)
        if not net.anchors:
            continue
        (system, names), node = system_of(net), chosen[0]
        cutting = [frozenset(each) for each in net.scenarios(2) if net.victims(each, [node])]
        smallest = {each for each in cutting if not any(part < each for part in cutting)}
        found = [
            frozenset(names[e] for e in each) for each in cutting_off(system, node, 2, Budget())
        ]
        assert sorted(map(sorted, found)) == sorted(map(sorted, smallest)), seed
        fewest = fewest_cutting_off(system, node, Budget())
        assert (3 if fewest is None else len(fewest)) == net.exposure([node])[node], seed


def test_groups_with_more_links_than_a_label_has_bits():
    for fibres in (70, 300):
        links = dict(enumerate([(0, 1)] * 2 * fibres + [(1, 2)] * 3))
        groups = {"north": list(range(fibres)), "south": list(range(fibres, 2 * fibres))}
        system, names = system_of(Net([0, 1, 2], links, groups, anchors=[0]))
        scenario, victims = next(
            ScenarioSearch(Evaluator(system, np.ones(3, bool))).counter_examples(Requirement(2))
        )
        assert ([names[e][1] for e in scenario], victims.tolist()) == (["north", "south"], [1, 2])


def test_a_policy_about_links_takes_a_few_passes_however_many_cuts_there_are():
    rng = random.Random(1)
    core = [(a, b) for a in range(4) for b in range(a)]
    leaves, servers = range(4, 404), range(404, 2404)
    ends = core + [(leaf, rng.randrange(4)) for leaf in leaves for _ in range(2)]
    ends += [(server, leaf) for server in servers for leaf in rng.sample(leaves, 2)]
    ends += [(access, rng.randrange(4)) for access in range(2404, 3000)]
    for anchors in ([], [0]):
        net = Net(list(range(3000)), dict(enumerate(ends)), anchors=anchors, endpoints=servers)
        evaluator = Evaluator(system_of(net)[0], np.ones(3000, bool))
        evaluator.budget = Budget(3 * (3000 + len(ends)))
        assert next(ScenarioSearch(evaluator).counter_examples(Requirement(2, 2)), None) is None
        assert np.bincount(ScenarioSearch(evaluator).exposure()).tolist() == [0, 596, 2400, 4]
