"""Audits for the renderers to show."""

from datetime import UTC, date, datetime, timedelta
from itertools import combinations

import numpy as np
import pyarrow as pa

from tecc_db.audit.policy import Acceptance, Policy, Rule
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.topology import Rows, build_topology
from tecc_db.queries.network import build_network
from tests.audit.auditing import judge
from tests.networks import make_network

NOW = datetime(2026, 1, 31, 2, 0, tzinfo=UTC)
CORE = list(combinations(["c1", "c2", "c3", "c4"], 2))

AWKWARD_NAMES = [
    "</script><script>alert(1)</script>",
    '<img src=x onerror="alert(2)">',
    "<!--<script>",
    "[bold red]x[/] [/nothing] :smile:",
    '=HYPERLINK("a","b")',
    "+1",
    "-2",
    "@SUM(A1)",
    "'quoted', \"twice\" \\",
    "$style ${body} {0} &amp;",
    "Zürich 東京",
]


def audit(network, anchors=(), **options):
    return judge(network, now=NOW, options=FailureOptions.of(anchors=anchors), **options)[0]


def night_after():
    """A failed audit with one finding or more of every status."""
    lasting = [*CORE, ("c1", "r1"), ("r1", "r2"), ("r2", "c2"), ("c3", "a"), ("c4", "healed")]
    before = [*lasting, ("c4", "gone")]
    after = [*lasting, ("a", "b"), ("healed", "c1"), ("healed", "c2")]
    policy = Policy(
        (Rule("single", survive=1),),
        (Acceptance("bridge", ("a", "b"), "Spare on site", date(2026, 6, 30)),),
    )

    def network(links):
        return make_network(links, ids=[f"{a}/{b}" for a, b in links], names={"a": "Aachen"})

    _, history = judge(network(before), now=NOW - timedelta(days=1))
    return audit(network(after), policy=policy, history=history, graph_name="metro")


def awkward(names=AWKWARD_NAMES):
    """A bridge per name. It is also the link's name, the node's key, a rule, and the graph's."""
    links = [*CORE, *(("c1", name) for name in names)]
    network = make_network(links, link_names=[None] * len(CORE) + list(names))
    policy = Policy(tuple(Rule(name, 1, nodes=("c1", name)) for name in names))
    return audit(network, policy=policy, graph_name=names[0])


def network_of(sources, targets, **node_details):
    """For large networks. Details are per node, in the order of the nodes' numbers."""
    nodes = np.arange(max(sources.max(), targets.max()) + 1)
    details = {name: pa.array(values) for name, values in node_details.items()}
    rows = Rows(
        *map(pa.array, (np.arange(len(sources)), sources, targets, nodes)), node_details=details
    )
    return build_network(build_topology(rows, merge=False), rows)


def ring(links):
    return network_of(np.arange(links), np.roll(np.arange(links), 1))
