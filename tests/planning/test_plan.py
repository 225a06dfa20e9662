import json
import os
from dataclasses import replace

import pytest

from tecc_db import InputError
from tecc_db.cli import main
from tests.audit.auditing import network_of, policy_text
from tests.failures.oracle import beyond_baseline, edited, random_net
from tests.networks import Asked, ask

CASES = int(os.environ.get("TECC_TEST_CASES", "300")) // 3


def changed(net, rng):
    """A change in the terms of `plan`, and the network that it leaves."""
    drain = [node for node in rng.sample(net.nodes, rng.choice([0, 0, 1])) if [node] != net.anchors]
    remove = rng.sample(sorted(net.links), min(len(net.links) - 1, rng.choice([0, 1, 2])))
    add = [rng.sample(net.nodes, 2) for _ in range(rng.choice([not (drain or remove), 1]))]
    links = {**net.links, **{len(net.links) + at: tuple(ends) for at, ends in enumerate(add)}}
    links = {k: v for k, v in links.items() if k not in remove and not set(v) & set(drain)}
    after = replace(net, nodes=[node for node in net.nodes if node not in drain], links=links)
    return {"drain": drain, "remove": remove, "add": add}, after


def test_equals_exhaustive_search(tmp_path):
    outcomes, policy = set(), tmp_path / "policy.toml"
    for seed in range(CASES):
        net, _, rng = random_net(seed, 7)
        change, after = changed(net, rng)
        if seed % 4 == 0:
            after = edited(net, rng)
            change = {"to": Asked(network_of(after))}
        asked = Asked(network_of(net))
        meaning = {"anchors": net.anchors, "endpoints": net.endpoints, "ignore": net.ignored}
        plan = asked.plan(
            **change, **meaning, node_failures=net.node_failures, fail_together="site"
        )
        old, new = (
            each.exposure([n for n in each.nodes if n not in net.ignored]) for each in (net, after)
        )
        shifts = {n: (old[n], new.get(n, 0)) for n in old if n not in change.get("drain", ())}
        assert plan.cut_off == [n for n, (was, now) in shifts.items() if was > now == 0], seed
        for listed, wanted in (
            (plan.exposed, {n: pair for n, pair in shifts.items() if pair[0] > pair[1] > 0}),
            (plan.improved, {n: pair for n, pair in shifts.items() if pair[0] < pair[1]}),
        ):
            assert {each.node.key: (each.before, each.after) for each in listed} == wanted, seed
        assert plan.passed != any(was > now < 2 for was, now in shifts.values()), seed
        for node, _, level, by in plan.exposed:
            cause = [("link", each) for each in by.links.ids] + [
                ("group", g) for g in by.risk_groups
            ]
            assert len(by.parts) == level, seed
            assert node.key in after.victims(cause + [("node", n.key) for n in by.nodes], new), seed
        json.dumps(plan.to_dict())

        survive, limit = (
            rng.choice([1, 2]),
            0 if change.get("add") or "to" in change else rng.randint(0, 2),
        )
        if not change.get("drain") or (net.anchors and not limit):
            policy.write_text(policy_text(net, None, survive, limit))
            judged, everyone = asked.plan(**change, policy=policy), sorted({*shifts, *new})
            assert judged.passed != beyond_baseline(after, net, everyone, survive, limit), seed
            assert not judged.policy_holds or after.worst(new, survive) <= limit, seed
            outcomes.add((judged.passed, judged.policy_holds))
    assert outcomes == {(True, True), (True, False), (False, False)}


def test_draining_one_of_two_cores_says_who_hangs_on_the_other(tmp_path, capsys):
    rows = [f"core{core},sw{n}" for core in (1, 2) for n in range(30)] + ["core1,core2"]
    (tmp_path / "links.csv").write_text("\n".join(["source,target", *rows]))
    flags = ["--drain", "core1", "--anchor", "core*", "--node-failures"]
    before = (tmp_path / "links.csv").read_bytes()
    assert main(["plan", str(tmp_path / "links.csv"), *flags]) == 1
    text = capsys.readouterr().out
    assert text.startswith("WORSE: The change leaves 30 nodes one failure from being cut off.")
    assert "30 nodes, if core2 fails: sw0, sw1," in text
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_gates_a_file_against_its_main_branch(tmp_path, capsys):
    ring = "source,target\ngw,a\na,@b_*x* #1\n"
    (tmp_path / "main.csv").write_text(ring + "@b_*x* #1,gw\n")
    (tmp_path / "new.csv").write_text(ring)
    main_file, new, comment = (str(tmp_path / name) for name in ("main.csv", "new.csv", "plan.md"))
    assert main(["plan", main_file, "--to", new, "--anchor", "gw", "--markdown", comment]) == 1
    text = (tmp_path / "plan.md").read_text()
    assert text.startswith("### tecc plan: Worse\n")
    assert r"@&#8203;b\_\*x\* #&#8203;1" in text and "@b" not in text
    assert main(["plan", new, "--to", main_file, "--anchor", "gw", "--markdown", comment]) == 0
    assert "2 nodes will survive any one failure" in capsys.readouterr().out
    assert main(["plan", new, "--to", main_file, "--anchor", "typo", "--markdown", comment]) == 2
    assert (tmp_path / "plan.md").read_text().startswith("### tecc plan: Could not run")


def test_a_node_that_is_absent_afterwards_is_cut_off_unless_drained():
    now, after = ask([("gw", "a"), ("gw", "b")]), ask([("gw", "a")])
    assert (now.plan(to=after).cut_off, now.plan(to=after).passed) == (["b"], False)
    assert now.plan(to=after, drain="b", anchors="gw").passed


@pytest.mark.parametrize("more", [[], [("a", "new"), ("gw", "new")]])
def test_networks_with_no_key_in_common_are_matched_by_name(more):
    now = ask([(9, 10), (10, 11), (11, 9)], names={9: "gw", 10: "b", 11: "a"})
    plan = now.plan(to=ask([("gw", "a"), ("a", "b"), *more]), anchors="gw")
    assert [each.node.name for each in plan.exposed] == ["b", "a"][: 1 if more else 2]
    assert (plan.cut_off, len(plan.removed_links), len(plan.added_links)) == ([], 1, len(more))
    assert "3 nodes were matched by name" in plan.warnings[0]


def test_a_name_that_two_nodes_have_matches_neither():
    now = ask([(1, 2), (1, 3)], names={1: "gw", 2: "sw", 3: "sw"})
    assert now.plan(to=ask([("gw", "sw")]), anchors="gw").cut_off == [2, 3]


def test_a_link_that_replaces_another_is_part_of_the_change():
    plan = ask([("a", "b"), ("b", "c")]).plan(between=[("a", "b")], add=[("a", "b")])
    assert (len(plan.removed_links), len(plan.added_links)) == (1, 1)


def test_says_why_a_loss_can_look_like_a_gain():
    now = ask([("a", "b"), ("b", "c"), *[("c", "d"), ("d", "e")] * 3])
    plan = now.plan(drain=["d", "e"])
    assert "b" in [each.node.key for each in plan.improved]
    assert "look better off" in plan.warnings[-1]


def test_draining_every_node_cuts_off_no_one(tmp_path):
    (tmp_path / "policy.toml").write_text("[max_nodes_cut_off]\ntwo_failures = 0")
    assert ask([("a", "b")]).plan(drain="*", policy=tmp_path / "policy.toml").cut_off == []


def test_draining_the_only_anchor_cuts_off_everyone():
    plan = ask([("gw", "a"), ("a", "b")]).plan(drain="gw", anchors="gw")
    assert (plan.cut_off, plan.passed) == (["a", "b"], False)


def test_without_a_policy_single_failures_settle_it_even_if_pairs_cannot_be_checked():
    asked = ask([(a, b) for a in range(7) for b in range(a)] * 2)
    plan = asked.plan(remove=0, node_failures=True, max_steps=20_000)
    assert plan.passed and "single failures only" in plan.unchecked[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "Nothing changes"),
        ({"add": [("a", "z")]}, "'z' was not found"),
        ({"drain": "z*"}, "matches"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        ask([("a", "b")]).plan(**change)
