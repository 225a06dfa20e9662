"""A run of nightly audits, and the oracle's networks and rules in the product's terms."""

import json
import os
from datetime import UTC, datetime, timedelta
from itertools import combinations
from unittest.mock import patch

from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.history import read_history
from tecc_db.audit.run import remember, run_audit
from tecc_db.failures import leads
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.fault_tree import Dependency, FaultTree, Part, Thing
from tests.networks import make_network

FIRST_NIGHT = datetime(2030, 1, 1, 2, tzinfo=UTC)


def seeds(share):
    """One for each `share` of TECC_TEST_CASES. Under half of them, every graph counts as large."""
    first = int(os.environ.get("TECC_TEST_FIRST_SEED", "0"))
    for seed in range(first, first + int(os.environ.get("TECC_TEST_CASES", "300")) // share):
        with patch.object(leads, "SMALL_GRAPH", leads.SMALL_GRAPH if seed % 4 < 2 else 0):
            yield seed


class Audited:
    """An audit's result, which also serves as its run for the writers of pages."""

    def __init__(self, run):
        self.result, self.policy, self.model = run.result, run.policy, run.model

    def __getattr__(self, name):
        return getattr(self.result, name)


def judge(network, *, history=None, **request):
    """The audit, and the history that it leaves."""
    earlier = read_history(history)
    run = run_audit(network, AuditRequest(**request), earlier)
    return Audited(run), remember(run, earlier).to_bytes()


class Nights:
    """Each call audits a network one day later, with the history of the calls before."""

    def __init__(self, policy=None):
        self.policy, self.history, self.now = policy, None, FIRST_NIGHT

    def __call__(self, links, nodes=(), *, anchors=(), accept=False, **details):
        return self.audit(make_network(links, nodes, **details), anchors, accept)

    def audit(self, network, anchors=(), accept=False):
        result, self.history = judge(
            network,
            policy=self.policy,
            options=FailureOptions.of(anchors=anchors),
            history=self.history,
            accept_baseline=accept,
            now=self.now,
        )
        self.now += timedelta(days=1)
        return result


def path(nodes):
    return [tuple(nodes[at : at + 2]) for at in range(len(nodes) - 1)]


def ring(nodes):
    return path([*nodes, nodes[0]])


def mesh(nodes):
    return list(combinations(nodes, 2))


def random_groups(links, rng):
    count = rng.choice([0, 0, 1, 3]) if links else 0
    sizes = [min(len(links), rng.randint(1, 4)) for _ in range(count)]
    return {f"g{n}": rng.sample(range(len(links)), size) for n, size in enumerate(sizes)}


def network_of(net):
    places = {link: place for place, link in enumerate(net.links)}
    attributes = {"site": {n: site for site, nodes in net.sites.items() for n in nodes}}
    if net.supplies:
        attributes["feed"] = {node: json.dumps(names) for node, names in net.supplies.items()}
    if net.weights:
        attributes["customers"] = {node: f"{float(w):g}" for node, w in net.weights.items()}
    return make_network(
        list(net.links.values()),
        net.nodes,
        ids=list(net.links),
        groups={name: [places[link] for link in links] for name, links in net.groups.items()},
        attributes=attributes,
        fault_tree=fault_tree_of(net),
    )


def fault_tree_of(net):
    def thing(kind, name):
        """A part's key is not its name, as in an inventory."""
        return Thing(kind, name if kind in ("link", "node") else f"#{name}")

    parts = [
        Part(*thing(kind, name), name, (), {"site": (part.site,)} if part.site else {}, part.nodes)
        for (kind, name), part in net.parts.items()
    ]
    dependencies = [
        Dependency(thing(*dependent), tuple(thing(*each) for each in any_of))
        for dependent, any_of in net.rests
    ]
    return FaultTree(tuple(parts), tuple(dependencies), tuple(net.outside))


def options_of(net):
    """A policy's keys, which are the questions' keywords too. Later ones appear only if used."""
    later = {
        "also_fail": net.also_fail,
        "supplies": net.supplies and ["feed"],
        "no_transit": net.no_transit,
        "ignore_links": net.ignored_links,
        "weight": net.weights and "customers",
    }
    return {
        "anchors": net.anchors,
        "endpoints": net.endpoints,
        "ignore": net.ignored,
        "node_failures": net.node_failures,
        "fail_together": ["site"],
        **{key: value for key, value in later.items() if value},
    }


def _toml(keys):
    return [f"{k} = {json.dumps(v, default=float)}" for k, v in keys.items() if v is not None]


def policy_text(net, chosen, survive, limit, *more):
    """`chosen` is None for all nodes."""
    rule = f'[[require]]\nname = "rule"\nwhere = {chosen}\nsurvive = {survive}\nmax_nodes_cut_off'
    if chosen is None:
        rule = f"[max_nodes_cut_off]\n{['one_failure', 'two_failures'][survive - 1]}"
    return "\n".join([*_toml(options_of(net)), *more, f"{rule} = {limit}"])


def write_policy(folder, net, rules, fail_on=None):
    """The path of a policy with the oracle's `rules`."""
    lines = _toml({**options_of(net), "fail_on": fail_on})
    for rule in rules:
        keys = {"name": rule.name, "survive": rule.survive, "where": rule.chosen or ["*"]}
        keys |= {"max_nodes_cut_off": rule.max_nodes, "max_weight_cut_off": rule.max_weight}
        lines += ["[[require]]", *_toml({**keys, "reach": rule.reach or None})]
    (folder / "policy.toml").write_text("\n".join(lines))
    return folder / "policy.toml"


def scenario_of(elements):
    """The `elements` of a witness or a finding, in the oracle's terms."""

    def element(kind, name):
        if kind in ("link", "node"):
            return kind, int(name)
        return kind.removeprefix("risk_"), name.removeprefix("site=")

    return [element(each["kind"], each["name"]) for each in elements]


def names_of(scenario):
    """The oracle's elements as `fail=` takes them."""
    prefixes = {"group": "risk_group:", "site": "site:site="}
    return [f"{prefixes.get(kind, f'{kind}:')}{name}" for kind, name in scenario]
