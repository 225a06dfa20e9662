"""The audit as a JSON document. Within a version, keys are only ever added."""

from __future__ import annotations

from dataclasses import asdict
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.errors import InputError
from tecc_db.queries.catalog import Link, json_key
from tecc_db.wording import iso_time

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult, Finding

VERSION = 1
LINKS_PER_FINDING = 100
LINKS_PER_FINDING_WITHOUT_LIMIT = 10_000


def require_limit(limit: int | None) -> None:
    if limit is not None and limit < 0:
        raise InputError(f"The limit {limit} is negative. Give the number of findings to list.")


def to_dict(result: AuditResult, limit: int | None = 1000) -> dict[str, Any]:
    """Plain values that `json.dumps` takes, with the first `limit` findings (None for all)."""
    require_limit(limit)
    ranks = np.arange(result.finding_count)[:limit]
    return {
        "version": VERSION,
        "verdict": result.verdict,
        "passed": result.passed,
        "graph": result.graph_name,
        "time": iso_time(result.time),
        "previous_time": _optional_time(result.previous_time),
        "baseline_time": _optional_time(result.baseline_time),
        "summary": asdict(result.summary),
        "counts": {
            "kind": result.kind_counts,
            "status": result.status_counts,
            "ruling": result.ruling_counts,
        },
        "warnings": list(result.warnings),
        "anchors": [anchor.to_dict() for anchor in result.anchors],
        "lost_nodes": [node.to_dict() for node in result.lost_nodes],
        "unchecked": [each._asdict() for each in result.unchecked],
        "violations": violations(result),
        "accepted_risks": [
            {
                "subject": risk.subject,
                "reason": risk.reason,
                "expires": risk.expires.isoformat(),
                "state": risk.state,
                "ranks": [int(rank) for rank in risk.ranks],
            }
            for risk in result.accepted_risks
        ],
        "omitted": [
            {"reason": reason, "count": len(subjects), "subjects": list(subjects)}
            for reason, subjects in result.network.omissions
        ],
        "findings_left_out": result.finding_count - len(ranks),
        "findings": findings(result, ranks, in_full=limit is None),
    }


def violations(result: AuditResult) -> list[dict[str, Any]]:
    return [
        {
            "rule": violation.rule,
            "message": violation.message,
            "fails": violation.fails,
            "failing": len(violation.failing),
            "in_baseline": len(violation.in_baseline),
            "accepted": len(violation.accepted),
            "witness": violation.witness and violation.witness.to_dict(),
        }
        for violation in result.violations
    ]


def findings(result: AuditResult, ranks: Ints, in_full: bool) -> list[dict[str, Any]]:
    most = LINKS_PER_FINDING_WITHOUT_LIMIT if in_full else LINKS_PER_FINDING
    found, cut_off = result.findings_at(ranks), result.cut_off_by_rank(ranks.tolist())
    listed = [finding.links.indexes[:most] for finding in found]
    links = iter(result.catalog.links(np.concatenate(listed) if listed else []))
    return [
        {
            **_finding(finding, list(islice(links, len(indexes)))),
            **_victims(result, finding, cut_off.get(finding.rank), most),
            "risk_groups": result.aliases(finding.rank),
        }
        for finding, indexes in zip(found, listed, strict=True)
    ]


def _optional_time(time: datetime | None) -> str | None:
    return iso_time(time) if time else None


def _finding(finding: Finding, links: list[Link]) -> dict[str, Any]:
    pair = finding.worst_pair
    return {
        "rank": finding.rank,
        "kind": finding.kind,
        "status": finding.status,
        "ruling": finding.ruling,
        "rules": list(finding.rules),
        "nodes_cut_off": finding.nodes_cut_off,
        "previous_nodes_cut_off": finding.previous_nodes_cut_off,
        "previous_kind": finding.previous_kind,
        "first_seen": iso_time(finding.first_seen),
        "node": finding.node.to_dict() if finding.node else None,
        "risk_group": finding.risk_group,
        "other_node": finding.other_node.to_dict() if finding.other_node else None,
        "other_risk_group": finding.other_risk_group,
        "chain": finding.chain,
        "cut_pairs": finding.cut_pairs,
        "worst_pair": [link.to_dict() for link in pair] if pair else None,
        "link_count": len(finding.links),
        "links_left_out": len(finding.links) - len(links),
        "links": [link.to_dict() for link in links],
    }


def _victims(
    result: AuditResult, finding: Finding, nodes: Ints | None, most: int
) -> dict[str, Any]:
    if nodes is None:
        return dict.fromkeys(["cut_off", "cut_off_names", "sites", "labels"])
    some = result.catalog.nodes(nodes[:most])
    own = [node.index for node in [finding.node] if node and node.index is not None]
    return {
        "cut_off": [json_key(node.key) for node in some],
        "cut_off_names": [node.name for node in some],
        "sites": result.view.values_of("site", nodes),
        "labels": result.view.values_of("label", np.append(nodes, own).astype(np.int64)),
    }
