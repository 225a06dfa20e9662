"""Whole audits against trying every failure. TECC_TEST_CASES=20000 runs the long version."""

import os
from collections import Counter

import pytest

from tecc_db.audit.policy import load_policy
from tests.audit.auditing import Nights, network_of, policy_text
from tests.failures.oracle import edited, more_exposed, random_net
from tests.networks import Asked

CASES = int(os.environ.get("TECC_TEST_CASES", "300"))
FIRST = int(os.environ.get("TECC_TEST_FIRST_SEED", "0"))
BASELINE = 'fail_on = "more_exposed"'
WITNESS = ("links", "risk_groups", "nodes", "sites", "cut_off")


def test_the_verdict_and_its_witness(tmp_path):
    policy, verdicts = tmp_path / "policy.toml", Counter()
    for seed in range(FIRST, FIRST + CASES):
        net, chosen, rng = random_net(seed)
        survive = rng.choice([1, 2, 2])
        worst = net.worst(chosen, survive)
        limit = rng.choice([worst, max(worst - 1, 0), rng.randint(0, 2)])
        everyone = len(chosen) + len(net.ignored) == len(net.nodes)
        policy.write_text(policy_text(net, None if everyone else chosen, survive, limit))
        asked = Asked(network_of(net))
        report = asked.audit(policy=policy).to_dict()
        assert report["verdict"] == ("failed" if worst > limit else "passed"), seed
        verdicts[report["verdict"], limit > 0] += 1
        assert bool(report["counts"]["ruling"]["violation"]) == (worst > limit), seed
        for violation in report["violations"]:
            links, groups, nodes, sites, cut_off = map(violation["witness"].get, WITNESS)
            own = set(nodes).difference(*(net.sites[site[5:]] for site in sites))
            assert len([*links, *groups, *own, *sites]) <= survive, seed
            scenario = [("link", each) for each in links] + [("group", each) for each in groups]
            victims = net.victims(scenario + [("node", each) for each in nodes], chosen)
            assert set(cut_off) == victims and len(victims) > limit, seed
            again = asked.what_if(links, groups=groups, nodes=nodes, policy=policy)
            assert [node for node in again.cut_off if node in chosen] == cut_off, seed
            assert again.rules[0].cut_off == cut_off, seed
    assert len(verdicts) == 4 and min(verdicts.values()) > CASES // 30, verdicts


def nights_for(tmp_path, net, rng):
    """A rule for all nodes, so that it takes in new ones."""
    survive, limit = rng.choice([1, 2]), rng.choice([0, 0, 1, 1, 2])
    (tmp_path / "policy.toml").write_text(policy_text(net, None, survive, limit, BASELINE))
    return Nights(load_policy(tmp_path / "policy.toml")), survive, limit


def is_replacement(now, before):
    """Whether a new link or group stands in for an old one. The oracle takes those as unrelated."""
    new = {frozenset(now.links[link]) for link in now.links.keys() - before.links.keys()}
    gone = {frozenset(before.links[link]) for link in before.links.keys() - now.links.keys()}
    changed = [set(v) for name, v in now.groups.items() if set(v) != set(before.groups[name])]
    alike = [set(links) for links in now.groups.values()]
    parallel = {frozenset(ends) for ends in before.links.values()}
    return (
        (new & parallel and (gone or changed))
        or any(len(links) == 1 or alike.count(links) > 1 for links in changed)
        or (changed and len(parallel) < len(before.links))
    )


def test_a_baseline_fails_exactly_what_is_worse(tmp_path):
    verdicts = Counter()
    for seed in range(FIRST, FIRST + CASES // 4):
        before, _, rng = random_net(seed, 7)
        night, survive, limit = nights_for(tmp_path, before, rng)
        assert night.audit(network_of(before), accept=True).passed, seed
        now = before
        for _ in range(3):
            now = edited(now, rng)
            passed = night.audit(network_of(now)).passed
            everyone = sorted({*before.nodes, *now.nodes} - {*now.ignored})
            worse = more_exposed(now, before, everyone, survive, limit)
            reborn = any(
                node not in before.links.get(k, v) for k, v in now.links.items() for node in v
            )
            if not reborn and (not limit or not is_replacement(now, before)):
                # Without anchors, a separate island is held to its own past as well.
                is_exact = before.anchors or len(before.victims((), everyone)) < 2
                assert passed != worse if is_exact else not (passed and worse), seed
                verdicts[passed, limit > 0] += 1
    assert len(verdicts) == 4, verdicts


@pytest.mark.parametrize("renumber", [False, True])
def test_with_anchors_more_links_never_turn_a_pass_into_a_failure(tmp_path, renumber):
    passes = 0
    for seed in range(FIRST, FIRST + CASES // 4):
        net, _, rng = random_net(seed, 7)
        if not net.anchors:
            continue
        night, _, _ = nights_for(tmp_path, net, rng)
        night.audit(network_of(net), accept=True)
        if seed % 2:
            net = edited(net, rng)
        for _ in range(3 * night.audit(network_of(net)).passed):
            net = edited(net, rng, only_additions=True)
            assert night.audit(network_of(net.renumbered(rng) if renumber else net)).passed, seed
            passes += 1
    assert passes > CASES // 10
