"""Audits of networks that mix every feature, against trying every failure.

TECC_TEST_CASES=120000 runs 20,000 networks.
"""

from collections import Counter
from copy import deepcopy
from dataclasses import replace

import pytest

from tests.audit.auditing import names_of, network_of, scenario_of, seeds, write_policy
from tests.failures.mixed import add_link, mixed_net, next_night, random_rule, strict_rule
from tests.failures.oracle import beyond_baseline, more_exposed
from tests.networks import Asked


def assert_breaks(net, rule, witness, seed):
    scenario = scenario_of(witness["elements"])
    assert len(scenario) <= rule.survive and {*scenario} <= {*net.elements()}, seed
    breaking = [
        sorted(victims)
        for view, limit in rule.limits(net)
        if view.size(victims := view.victims(scenario, rule.nodes(net))) > limit
    ]
    assert witness["cut_off"] in breaking, seed


def test_the_verdict_and_its_witnesses(tmp_path):
    verdicts = Counter()
    for seed in seeds(6):
        net, rng = mixed_net(seed)
        rules = {name: random_rule(net, rng, name) for name in ["one", "two"][: rng.randint(1, 2)]}
        stated = net
        if seed % 2 and all(rule.reach for rule in rules.values()):  # those stand in for anchors
            stated = replace(net, anchors=[])
            net = replace(net, anchors=[node for rule in rules.values() for node in rule.reach])
        policy, asked = write_policy(tmp_path, stated, rules.values()), Asked(network_of(net))
        report = asked.audit(policy=policy).to_dict()
        broken = [name for name, rule in rules.items() for _ in range(rule.broken_limits(net))]
        assert [each["rule"] for each in report["violations"]] == broken, seed
        assert report["verdict"] == ("failed" if broken else "passed"), seed
        assert broken or not report["counts"]["ruling"]["violation"], seed
        verdicts[report["verdict"]] += 1
        for violation in report["violations"]:
            name, witness = violation["rule"], violation["witness"]
            assert_breaks(net, rules[name], witness, seed)
            # Islands count from the anchors, so none explains who never had a rule's own reach.
            assert violation["failing"] or (rules[name].reach and not witness["elements"]), seed
            fail = [f"{each['kind']}:{each['name']}" for each in witness["elements"]]
            again = asked.what_if(fail=fail, policy=policy).rules
            assert witness["cut_off"] in [each.cut_off for each in again if each.rule == name], seed
    assert len(verdicts) == 2, verdicts


def test_any_failures_that_what_if_names(tmp_path):
    """Also more than two, and those that the policy does not let fail."""
    for seed in seeds(6):
        net, rng = mixed_net(seed)
        rule = strict_rule(net, rng, reach=False)
        policy, asked = write_policy(tmp_path, net, [rule]), Asked(network_of(net))
        named = [e for e in net.recorded() if e not in net.failed(())]
        for _ in range(3):
            scenario = rng.sample(named, min(len(named), rng.randint(1, 4)))
            answer = asked.what_if(fail=names_of(scenario), policy=policy).to_dict()
            victims = [sorted(view.victims(scenario, net.nodes)) for view, _ in rule.limits(net)]
            assert answer["rules"][0]["cut_off"] in victims, seed
            if net.anchors or not net.weights or rule.max_nodes is None:
                assert answer["cut_off"] == victims[0], seed
            if net.weights:
                assert answer["weight_cut_off"] == float(net.weight(answer["cut_off"])), seed


class Nightly:
    """Audits of one night after another, against the first as their baseline."""

    def __init__(self, folder, baseline, rule, fail_on):
        self.files = {
            "policy": write_policy(folder, baseline, [rule], fail_on),
            "state": folder / "state",
        }
        self.files["state"].unlink(missing_ok=True)
        assert Asked(network_of(baseline)).audit(accept_baseline=True, **self.files).passed

    def __call__(self, net):
        return Asked(network_of(net)).audit(**self.files).verdict


def is_known_by_its_ends(net):
    """Whether its links can be renumbered and still be told apart, by the audit and the policy."""
    return len({*map(frozenset, net.links.values())}) == len(net.links) and not net.ignored_links


@pytest.mark.parametrize("reading", [beyond_baseline, more_exposed])
def test_a_baseline_fails_exactly_what_is_worse(tmp_path, reading):
    verdicts = Counter()
    for seed in seeds(20):
        before, rng = mixed_net(seed, 5)
        rule = strict_rule(before, rng)
        night, now = Nightly(tmp_path, before, rule, reading.__name__), before
        # Without anchors, a separate island is held to its own past as well.
        is_exact = all(
            view.anchors or len(view.victims((), view.nodes)) < 2 for view, _ in rule.limits(before)
        )
        for _ in range(3):
            now = next_night(now, rng, before, rule)
            renumber = is_known_by_its_ends(now) and is_known_by_its_ends(before)
            verdict = night(now.renumbered(rng) if renumber else now)
            if rule.is_worse(now, before, reading):
                assert verdict == "failed", seed
            elif is_exact:
                assert verdict == "passed", seed
            verdicts[verdict] += 1
    assert verdicts.keys() == {"passed", "failed"}, verdicts


def test_with_anchors_more_links_never_turn_a_pass_into_a_failure(tmp_path):
    passes = 0
    for seed in seeds(15):
        before, rng = mixed_net(seed, 5)
        rule = strict_rule(before, rng)
        if not rule.view(before).anchors:
            continue
        night = Nightly(tmp_path, before, rule, "beyond_baseline")
        net = next_night(before, rng, before, rule) if seed % 2 else deepcopy(before)
        if night(net) != "passed":
            continue
        for _ in range(3):
            link = add_link(net, *rng.sample(net.nodes, 2))
            if net.groups and rng.random() < 0.3:
                net.groups[rng.choice(sorted(net.groups))].append(link[1])
            if net.parts and rng.random() < 0.5:
                net.rests.append((link, [rng.choice(sorted(net.parts))]))
            assert night(net if net.ignored_links else net.renumbered(rng)) == "passed", seed
            passes += 1
    assert passes


def newly_cut_off(net, scenario):
    return sorted(net.as_reported().victims(scenario, net.nodes) - net.victims((), net.nodes))


def test_what_each_finding_cuts_off(tmp_path):
    kinds = Counter()
    for seed in seeds(6):
        net, rng = mixed_net(seed)
        if not net.is_counted_whole():
            continue
        policy = write_policy(tmp_path, net, [strict_rule(net, rng, reach=False)])
        findings = Asked(network_of(net)).audit(policy=policy).to_dict(None)["findings"]
        alone = []
        for finding in findings:
            if finding["kind"] == "island":
                continue
            scenario, cut_off = scenario_of(finding["elements"]), sorted(finding["cut_off"])
            assert cut_off == newly_cut_off(net, scenario), seed
            assert finding["nodes_cut_off"] == len(cut_off), seed
            if net.weights:
                assert finding["weight_cut_off"] == float(net.weight(cut_off)), seed
            if len(scenario) == 1:
                alone.append(cut_off)
            kinds.update(kind for kind, _ in scenario)
        for element in net.elements():
            assert newly_cut_off(net, [element]) in [[], *alone], seed
        sizes = [each["weight_cut_off" if net.weights else "nodes_cut_off"] for each in findings]
        assert sizes == sorted(sizes, reverse=True), seed
    assert {"link", "node"} < kinds.keys(), kinds
