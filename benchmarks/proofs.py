"""What it costs to prove a policy."""

from __future__ import annotations

import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import tecc_db
from benchmarks.families import as_table, generate
from benchmarks.measuring import best_of, ratio, require, seconds, size_name
from benchmarks.sites import open_site
from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.policy import Policy, Rule
from tecc_db.audit.run import run_audit
from tecc_db.core.graph import Ints
from tecc_db.model.failure_options import FailureOptions
from tecc_db.model.keys import TEXT
from tecc_db.model.topology import Rows, build_topology
from tecc_db.queries.network import Network, build_network

_LINKS_ONLY = """
anchors = {anchors}
[max_nodes_cut_off]
one_failure = 100000
two_failures = 100000
"""


def _sound(nodes: int, shuffled: bool) -> tuple[Ints, Ints, Ints]:
    """Three rings through all nodes, and ducts of five links from any part of one of them.

    A duct takes at most one link of a node, so every node keeps four when two fail.
    """
    rng = np.random.default_rng(0)
    if shuffled:
        rings = [rng.permutation(nodes) for _ in range(3)]
        sources, targets = np.concatenate(rings), np.concatenate([np.roll(r, 1) for r in rings])
    else:  # a torus with diagonals, whose paths are long
        sources = np.tile(np.arange(nodes), 3)
        width = int(nodes**0.5)
        targets = (sources + np.repeat([1, width, width + 1], nodes)) % nodes
    return sources, targets, np.arange(nodes) % (nodes // 5)


def _network(sources: Ints, targets: Ints, ducts: Ints) -> Network:
    groups = [json.dumps([f"duct {duct}"]) for duct in ducts.tolist()]
    details = {"risk_groups": pa.array(groups + [None] * (len(sources) - len(groups)), TEXT)}
    columns = (np.arange(len(sources)), sources, targets, sources[:0])
    rows = Rows(*map(pa.array, columns), link_details=details)  # type: ignore[misc]
    return build_network(build_topology(rows, merge=False), rows)


def _verdict(network: Network, anchors: tuple[int, ...]) -> str:
    options = FailureOptions(anchors=anchors, node_failures=True)
    policy = Policy((Rule("all", 2),), options=options)
    return run_audit(network, AuditRequest(datetime.now(UTC), policy)).result.verdict


def _every_pair(nodes: int, shuffled: bool, anchors: tuple[int, ...]) -> None:
    sources, targets, ducts = _sound(nodes, shuffled)
    network, elements = _network(sources, targets, ducts), nodes + nodes // 5
    require(_verdict(_network(*_sound(nodes // 5, shuffled)), anchors) == "passed", "warm-up")
    matrix = coo_array((np.ones(len(sources)), (sources, targets)), shape=(nodes, nodes)).tocsr()
    ours, theirs = best_of(
        1,
        lambda: seconds(lambda: require(_verdict(network, anchors) == "passed", "the verdict")),
        lambda: seconds(
            lambda: [connected_components(matrix, directed=False)[0] for _ in range(elements)]
        ),
    )
    shape = f"{'random' if shuffled else 'torus'}, {'with' if anchors else 'no'} anchors"
    what = f"every pair of {nodes:,} nodes, {3 * nodes:,} links, {nodes // 5:,} groups ({shape})"
    ratio(what, ours, "SciPy once per node and group", theirs, 1)


def _links_only(links: int) -> None:
    family = generate("sparse random", links)
    with open_site("postgresql") as site, tempfile.TemporaryDirectory() as folder:
        site.load(as_table(family))
        with tecc_db.connect(site.url) as db:
            db.init(**site.settings)
            policy = Path(folder, "policy.toml")
            policy.write_text(_LINKS_ONLY.format(anchors=family.sources[:2].tolist()))
            first = db.audit(policy=policy)
            require(first.passed, "the verdict")
            dry, stored, scan = best_of(
                2,
                lambda: seconds(lambda: db.audit(policy=policy, dry_run=True)),
                lambda: seconds(lambda: db.audit(policy=policy)),
                lambda: seconds(lambda: db.refresh(full=True)),
            )
    what = f"PostgreSQL: every pair of {size_name(links)} links, with anchors"
    ratio(f"{what}, `--dry-run`", dry, "a scan", scan, 2)
    ratio(f"{what}, storing {first.finding_count:,} findings", stored, "a scan", scan, 2)


def proofs(links: int) -> None:
    for shuffled, anchors in ((True, ()), (False, (0, 1, 2))):
        _every_pair(links // 100, shuffled, anchors)
    _links_only(links)
