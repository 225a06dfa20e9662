"""Small networks that look redundant and are not, each beside the same one built soundly."""

import pytest

from tecc_db.model.fault_tree import Dependency, FaultTree, Part, Thing
from tests.audit.auditing import mesh, ring
from tests.networks import ask

ONE_FAILURE = "[max_nodes_cut_off]\none_failure = 0"
TWO_FAILURES = "[max_nodes_cut_off]\ntwo_failures = 0"


@pytest.fixture
def policy(tmp_path):
    def write(*lines):
        (tmp_path / "policy.toml").write_text("\n".join(lines))
        return tmp_path / "policy.toml"

    return write


def resting(kind, **dependents):
    """A fault tree of parts of one kind, each with the link ids or node keys that rest on it."""
    parts = [Part(kind, name, name) for name in dependents]
    dependencies = [
        Dependency(Thing("link" if isinstance(key, int) else "node", key), (part.thing,))
        for part in parts
        for key in dependents[part.name]
    ]
    return FaultTree(tuple(parts), tuple(dependencies))


def witness(audit):
    """The names of what fails, and who is cut off."""
    (violation,) = audit.to_dict()["violations"]
    found = violation["witness"]
    return sorted(f"{each['kind']}:{each['name']}" for each in found["elements"]), found["cut_off"]


def test_two_core_routers_on_one_pdu(policy):
    links = mesh(["core1", "core2", "sw"])
    shared = ask(links, fault_tree=resting("power", pdu=["core1", "core2"]))
    apart = ask(links, fault_tree=resting("power", a=["core1"], b=["core2"]))
    switch = '[[require]]\nname = "switch"\nwhere = ["sw"]\nsurvive = 1'
    rules = policy('anchors = ["core*"]', switch)
    assert shared.audit(policy=rules).passed
    assert witness(shared.audit(policy=rules, also_fail=["power"])) == (["power:pdu"], ["sw"])
    assert apart.audit(policy=rules, also_fail=["power"]).passed


def test_a_node_that_loses_both_feeds_is_a_victim(policy):
    asked = ask([("gw", "host")] * 3, attributes={"feed": {"host": '["A", "B"]'}})
    keys = 'anchors = ["gw"]\nsupplies = ["feed"]\nalso_fail = ["power"]'
    assert asked.audit(policy=policy(keys, ONE_FAILURE)).passed
    audit = asked.audit(policy=policy(keys, TWO_FAILURES))
    assert witness(audit) == (["power:A", "power:B"], ["host"])


def test_work_on_one_feed_leaves_the_other_a_single_point_of_failure():
    asked = ask([("gw", "host")] * 3, attributes={"feed": {"host": '["A", "B"]'}})
    plan = asked.plan(fail=["A"], anchors="gw", supplies=["feed"], also_fail=["power"]).to_dict()
    (shift,) = plan["exposed"]
    assert (plan["passed"], shift["node"], shift["before"], shift["after"]) == (False, "host", 2, 1)
    assert [(each["kind"], each["name"]) for each in shift["by"]["elements"]] == [("power", "B")]


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("card", 'also_fail = ["card"]'),
        ("provider", 'also_fail = ["provider"]'),
        ("panel", "node_failures = true"),  # a multiplexer is a device
    ],
)
def test_east_and_west_through_one_part(policy, kind, keys):
    links = [("gw1", "a"), ("a", "b"), ("b", "gw2")]
    shared = ask(links, fault_tree=resting(kind, both=[0, 2]))
    apart = ask(links, fault_tree=resting(kind, east=[0], west=[2]))
    assert shared.audit(policy=policy(ONE_FAILURE), anchors="gw*").passed
    rules = policy('anchors = ["gw*"]', keys, ONE_FAILURE)
    assert witness(shared.audit(policy=rules)) == ([f"{kind}:both"], ["a", "b"])
    assert apart.audit(policy=rules).passed


def test_two_spans_in_one_duct(policy):
    links, rules = ring(["gw", "a", "b"]), policy('anchors = ["gw"]', ONE_FAILURE)
    audit = ask(links, groups={"duct": [0, 2]}).audit(policy=rules)
    assert witness(audit) == (["risk_group:duct"], ["a", "b"])
    assert ask(links, groups={"north": [0], "south": [2]}).audit(policy=rules).passed


def test_a_tunnel_is_no_backup_for_the_circuit_that_carries_it(policy):
    links = [("gw", "branch"), ("gw", "branch")]
    tunnel = Dependency(Thing("link", 1), (Thing("link", 0),))
    rules = policy('anchors = ["gw"]', ONE_FAILURE)
    audit = ask(links, fault_tree=FaultTree(dependencies=(tunnel,))).audit(policy=rules)
    assert witness(audit) == (["link:0"], ["branch"])
    assert ask(links).audit(policy=rules).passed


def test_a_branch_is_no_way_from_one_carrier_to_the_other(policy):
    links = [("dc", "red"), *[("dc", "blue"), ("red", "shop"), ("branch", "switch")] * 2]
    asked = ask([*links, ("red", "branch"), ("blue", "branch")])
    rules = policy('anchors = ["dc"]', ONE_FAILURE)
    assert asked.audit(policy=rules).passed
    audit = asked.audit(policy=rules, no_transit=["branch", "switch"])
    assert witness(audit) == (["link:0"], ["red", "shop"])


def test_a_branch_serves_its_own_servers_and_no_others():
    asked = ask([("dc", "host"), ("dc", "branch"), ("branch", "host"), ("branch", "till")])
    options = {"anchors": "dc", "endpoints": ["host", "till"], "no_transit": ["branch", "till"]}
    assert asked.what_if(0, **options).cut_off == ["host"]
    assert asked.check("dc", "till", **options).connectivity == 1


def test_reaching_a_data_centre_is_not_reaching_the_internet(policy):
    asked = ask([("dc", "branch"), ("dc", "branch"), ("dc", "internet")])
    rule = '[[require]]\nname = "branch"\nwhere = ["branch"]\nsurvive = 1'
    assert asked.audit(policy=policy('anchors = ["dc"]', rule)).passed
    audit = asked.audit(policy=policy('anchors = ["dc"]', rule, 'reach = ["internet"]'))
    assert witness(audit) == (["link:2"], ["branch"])


def test_findings_that_only_add_up_to_break_a_rule_with_its_own_reach_are_listed(policy):
    asked = ask([("a", "internet"), ("b", "internet"), *[("dc", "a"), ("dc", "b")] * 3])
    rule = '[[require]]\nname = "online"\nwhere = ["a", "b"]\nsurvive = 2\nmax_nodes_cut_off = 1'
    keys = 'anchors = ["dc"]\nendpoints = ["dc"]'
    report = asked.audit(policy=policy(keys, rule, 'reach = ["internet"]')).to_dict()
    bridges = [(f["cut_off"], f["ruling"]) for f in report["findings"] if f["kind"] == "bridge"]
    assert sorted(bridges) == [(["a"], "violation"), (["b"], "violation")]


def test_a_node_of_the_outside_world_is_a_finding_if_more_than_its_link_rests_on_it():
    gateway = Dependency(Thing("node", "vpn"), (Thing("node", "cloud"),))
    tree = FaultTree(dependencies=(gateway,), outside=("cloud",))
    asked = ask([("gw", "cloud"), *[("gw", "vpn")] * 3], fault_tree=tree)
    findings = asked.audit(anchors="gw").to_dict()["findings"]
    assert {f["node"]["key"]: f["cut_off"] for f in findings} == {"gw": ["vpn"], "cloud": ["vpn"]}


def test_a_heartbeat_is_no_second_path(policy):
    asked = ask([("gw", "fw")] * 2, link_names=["uplink", "heartbeat 1"])
    rules = policy('anchors = ["gw"]', ONE_FAILURE)
    assert asked.audit(policy=rules).passed
    audit = asked.audit(policy=rules, ignore_links=["heartbeat*"])
    assert witness(audit) == (["link:uplink"], ["fw"])


def test_a_host_with_15_machines_outranks_two_access_points():
    attributes = {"vms": {"host": "15", "ap1": "1"}, "tenant": {"host": '["acme", "zenith"]'}}
    asked = ask([("gw", "host"), ("gw", "ap1"), ("ap1", "ap2")], attributes=attributes)
    assert [cut.nodes_cut_off for cut in asked.cuts(anchors="gw").cuts] == [2, 1, 1]
    findings = asked.audit(anchors="gw", weight="vms", impact=["tenant"]).to_dict()["findings"]
    first, second, _ = (each for each in findings if each["kind"] == "bridge")
    assert (first["cut_off"], first["weight_cut_off"]) == (["host"], 15)
    assert (second["cut_off"], second["weight_cut_off"]) == (["ap1", "ap2"], 1)
    assert (first["impact"], second["impact"]) == ({"tenant": ["acme", "zenith"]}, {"tenant": []})


@pytest.mark.parametrize(
    ("fail_on", "passes"), [("beyond_baseline", False), ("more_exposed", True)]
)
def test_a_node_with_one_single_point_of_failure_gains_more(policy, tmp_path, fail_on, passes):
    links = [("core", "sw"), ("sw", "host")]
    keys = f'anchors = ["core"]\nnode_failures = true\nfail_on = "{fail_on}"'
    files = {"policy": policy(keys, ONE_FAILURE), "state": tmp_path / "state"}
    assert ask(links * 2).audit(accept_baseline=True, **files).passed
    assert ask(links * 2).audit(**files).passed
    audit = ask(links).audit(**files)
    assert audit.passed == passes
    rulings = [each["ruling"] for each in audit.to_dict()["findings"] if each["kind"] == "bridge"]
    assert rulings == ["baseline" if passes else "violation"] * 2


@pytest.mark.parametrize("other", ["a", "z"])
def test_a_group_that_comes_to_hold_what_another_does_is_one_more_way_to_fail(
    policy, tmp_path, other
):
    keys = 'anchors = ["core"]\nfail_on = "beyond_baseline"'
    files = {"policy": policy(keys, ONE_FAILURE), "state": tmp_path / "state"}

    def night(links):
        groups = {"m": [0, 1], other: links}
        return ask([("core", "sw")] * 2 + [("core", "ap")] * 2, groups=groups)

    assert night({0, 2}).audit(accept_baseline=True, **files).passed
    assert not night({0, 1}).audit(**files).passed
    assert night({0, 1, 2}).audit(accept_baseline=True, **files).passed
    assert night({0, 1}).audit(**files).passed


@pytest.mark.parametrize("larger", ["a", "z"])
def test_a_group_that_a_lost_link_makes_fatal_is_not_excused_by_a_larger_one(
    policy, tmp_path, larger
):
    keys = 'anchors = ["core"]\nfail_on = "beyond_baseline"'
    files = {"policy": policy(keys, ONE_FAILURE), "state": tmp_path / "state"}
    before = ask([("core", "sw")] * 3, groups={"m": [0, 1], larger: [0, 1, 2]})
    assert before.audit(accept_baseline=True, **files).passed
    now = ask([("core", "sw")] * 2, groups={"m": [0, 1], larger: [0, 1]})
    assert not now.audit(**files).passed


def test_a_heavier_node_breaks_a_limit_that_held_once_another_victim_failed(policy, tmp_path):
    keys = 'anchors = ["core"]\nnode_failures = true\nweight = "vms"\nfail_on = "beyond_baseline"'
    rule = '[[require]]\nname = "vms"\nwhere = ["a", "b"]\nsurvive = 2\nmax_weight_cut_off = 3'
    files = {"policy": policy(keys, rule), "state": tmp_path / "state"}

    def night(vms):
        return ask([("core", "a"), ("a", "b")], attributes={"vms": {"a": vms, "b": "10"}})

    assert night("1").audit(accept_baseline=True, **files).passed
    assert night("3").audit(**files).passed
    assert not night("25").audit(**files).passed


@pytest.mark.parametrize(("then", "now", "says_so"), [("1", "2", False), ("10", "500", True)])
def test_a_pass_says_when_the_baseline_excuses_weight(policy, tmp_path, then, now, says_so):
    keys = 'anchors = ["core"]\nweight = "vms"\nfail_on = "beyond_baseline"'
    rule = '[[require]]\nname = "vms"\nwhere = ["a"]\nsurvive = 1\nmax_weight_cut_off = 3'
    files = {"policy": policy(keys, rule), "state": tmp_path / "state"}
    before, after = (ask([("core", "a")], attributes={"vms": {"a": x}}) for x in (then, now))
    assert before.audit(accept_baseline=True, **files).passed
    audit = after.audit(**files)
    assert audit.passed
    assert ("excused_weight" in [each.kind for each in audit.assumptions]) == says_so


@pytest.mark.parametrize("fail_together", [[], ["rack"]])
def test_draining_one_firewall_of_a_pair_is_worse_even_if_they_share_a_rack(policy, fail_together):
    links = [(firewall, end) for firewall in ("fw1", "fw2") for end in ("gw1", "gw2", "lan")]
    asked = ask(links, attributes={"rack": {"fw1": "r1", "fw2": "r1"}})
    rules = policy('anchors = ["gw*"]\nnode_failures = true', ONE_FAILURE)
    assert not asked.plan(drain="fw1", policy=rules, fail_together=fail_together).passed
    assert asked.plan(add=[("fw1", "fw2")], policy=rules, fail_together=fail_together).passed
