"""`plan` and `suggest` on networks that mix every feature, against trying every failure."""

from collections import Counter
from copy import deepcopy
from dataclasses import replace

from tests.audit.auditing import names_of, network_of, options_of, scenario_of, seeds, write_policy
from tests.failures.mixed import (
    KINDS,
    add_link,
    mixed_net,
    next_night,
    random_rule,
    some,
    strict_rule,
)
from tests.failures.oracle import beyond_baseline
from tests.networks import Asked


def changed(net, rng, rule):
    """A change in the terms of `plan`, and the network that it leaves."""
    if rng.random() < 0.2:
        after = next_night(net, rng, net, rule)
        return {"to": Asked(network_of(after))}, after
    working = [each for each in net.recorded() if each not in net.failed(())]
    parts = [each for each in working if each[0] not in ("link", "node")]
    fail = some(rng, rng.choice([parts, parts, working]), 0, 1, 1, 2)
    drain = some(rng, net.in_service(), 0, 0, 0, 1)
    remove = some(rng, [link for kind, link in working if kind == "link"], 0, 0, 1, 2)
    after = deepcopy(net)
    after.out_of_service = [*fail, *(("node", n) for n in drain), *(("link", k) for k in remove)]
    if len(left := after.in_service()) < 2 or after.failed(()) >= {("link", k) for k in net.links}:
        return changed(net, rng, rule)
    add = [rng.sample(left, 2)] if not after.out_of_service or rng.random() < 0.3 else []
    for ends in add:
        add_link(after, *ends)
    return {"fail": names_of(fail), "drain": drain, "remove": remove, "add": add}, after


def test_every_shift_of_exposure():
    outcomes = set()
    for seed in seeds(10):
        net, rng = mixed_net(seed, 5)
        # With no policy, every kind that the source records can fail.
        net = replace(net, also_fail=KINDS).as_reported()
        change, after = changed(net, rng, strict_rule(net, rng, reach=False))
        plan = Asked(network_of(net)).plan(**change, **options_of(net)).to_dict()
        old, new = (each.exposure(each.nodes) for each in (net, after))
        judged = [n for n in net.in_service() if ("node", n) not in after.failed(())]
        shifts = {n: (old[n], new.get(n, 0)) for n in judged if n not in net.outside}
        assert plan["cut_off"] == [n for n, (was, now) in shifts.items() if was > now == 0], seed
        assert not net.weights or plan["weight_cut_off"] == float(net.weight(plan["cut_off"])), seed
        for listed, wanted in (
            (plan["exposed"], {n: pair for n, pair in shifts.items() if pair[0] > pair[1] > 0}),
            (plan["improved"], {n: pair for n, pair in shifts.items() if pair[0] < pair[1]}),
        ):
            assert {s["node"]: (s["before"], s["after"]) for s in listed} == wanted, seed
        assert plan["passed"] != any(was > now < 2 for was, now in shifts.values()), seed
        outcomes.add(plan["passed"])
        for shift in plan["exposed"]:
            elements = shift["by"]["elements"]
            assert len(elements) == shift["after"], seed
            if not change.get("add"):  # a planned link has no id
                assert shift["node"] in after.victims(scenario_of(elements), after.nodes), seed
    assert outcomes == {True, False}


def test_a_plan_is_judged_with_the_network_now_as_its_baseline(tmp_path):
    outcomes = set()
    for seed in seeds(10):
        net, rng = mixed_net(seed, 5)
        rule = strict_rule(net, rng)
        change, after = changed(net, rng, rule)
        plan = Asked(network_of(net)).plan(**change, policy=write_policy(tmp_path, net, [rule]))
        assert not plan.policy_holds or rule.holds(after), seed
        assert plan.policy_holds or not rule.holds(after) or not plan.passed, seed
        # Without anchors, islands are held to their own past, and drained nodes tip no balance.
        is_whole = all(len(view.victims((), net.nodes)) < 2 for view, _ in rule.limits(net))
        if rule.view(net).anchors or (is_whole and after.in_service() == net.in_service()):
            assert plan.passed != rule.is_worse(after, net, beyond_baseline), seed
            outcomes.add(plan.passed)
    assert outcomes == {True, False}


def with_links(net, links):
    """`links` are (source, target, risk groups)."""
    net = deepcopy(net)
    for source, target, groups in links:
        _, link = add_link(net, source, target)
        for name in groups:
            net.groups.setdefault(name, []).append(link)
    return net


def test_a_suggestion_is_complete_exactly_if_the_policy_then_holds(tmp_path):
    outcomes, candidates = Counter(), tmp_path / "candidates.csv"
    for seed in seeds(10):
        net, rng = mixed_net(seed, 4)
        rule = random_rule(net, rng) if seed % 3 else strict_rule(net, rng)
        offered = [
            (*rng.sample(net.in_service(), 2), some(rng, net.groups, 0, 0, 1)) for _ in range(6)
        ]
        rows = [f"{a},{b},{''.join(groups)}" for a, b, groups in offered]
        candidates.write_text("\n".join(["source,target,risk_groups", *rows]))
        result = Asked(network_of(net)).suggest(
            policy=write_policy(tmp_path, net, [rule]), candidates=candidates if seed % 2 else None
        )
        built = [(link.source.key, link.target.key, link.risk_groups) for link in result.links]
        assert result.complete == rule.holds(with_links(net, built)), seed
        if seed % 2:
            assert result.complete == rule.holds(with_links(net, offered)), seed
        if result.smallest and built:
            assert not rule.holds(with_links(net, built[1:])), seed
        outcomes[result.complete] += 1
    assert len(outcomes) == 2, outcomes
