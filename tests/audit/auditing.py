"""A run of nightly audits, and the oracle's networks and rules in the product's terms."""

import json
from datetime import UTC, datetime, timedelta
from itertools import combinations

from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.history import read_history
from tecc_db.audit.run import remember, run_audit
from tecc_db.model.failure_options import FailureOptions
from tests.networks import make_network

FIRST_NIGHT = datetime(2030, 1, 1, 2, tzinfo=UTC)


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
    return make_network(
        list(net.links.values()),
        net.nodes,
        ids=list(net.links),
        groups={name: [places[link] for link in links] for name, links in net.groups.items()},
        attributes={"site": {n: site for site, nodes in net.sites.items() for n in nodes}},
    )


def policy_text(net, chosen, survive, limit, *more):
    """`chosen` is None for all nodes."""
    keys = {
        "anchors": net.anchors,
        "endpoints": net.endpoints,
        "ignore": net.ignored,
        "node_failures": net.node_failures,
        "fail_together": ["site"],
    }
    rule = f'[[require]]\nname = "rule"\nwhere = {chosen}\nsurvive = {survive}\nmax_nodes_cut_off'
    if chosen is None:
        rule = f"[max_nodes_cut_off]\n{['one_failure', 'two_failures'][survive - 1]}"
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    return "\n".join([*lines, *more, f"{rule} = {limit}"])
