"""The audit as a Prometheus text file. No label holds a node, link or rule, so series are few."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple

from tecc_db.report.saving import FilePath, save

if TYPE_CHECKING:
    from tecc_db.audit.result import AuditResult


class Gauge(NamedTuple):
    name: str
    help: str
    samples: int | Mapping[str, int]  # one value, or one for each text of further labels


def write_prometheus(result: AuditResult, path: FilePath) -> None:
    gauges = _outcome(result.time, completed=True, passed=result.passed) + _details(result)
    save(path, _exposition(gauges, result.graph_name))


def failure_metrics(graph_name: str | None, now: datetime) -> str:
    """No counts: a zero would read as a network without weaknesses."""
    return _exposition(_outcome(now, completed=False, passed=False), graph_name)


def _outcome(time: datetime, *, completed: bool, passed: bool) -> list[Gauge]:
    return [
        Gauge("audit_timestamp_seconds", "When the audit was run or tried.", int(time.timestamp())),
        Gauge("audit_completed", "1 if the audit reached a verdict.", completed),
        Gauge("audit_passed", "1 if the audit completed and broke no policy.", passed),
    ]


def _details(result: AuditResult) -> list[Gauge]:
    findings = {
        f',kind="{kind}",status="{status}"': count
        for kind, row in result.counts.items()
        for status, count in row.items()
    }
    worst = {}
    for kind in result.counts:
        current = result.ranks(kinds=[kind], statuses=["new", "worse", "known"])
        worst[f',kind="{kind}"'] = int(result.columns.nodes_cut_off[current].max(initial=0))
    rulings = {f',ruling="{ruling}"': count for ruling, count in result.ruling_counts.items()}
    states = [risk.state for risk in result.accepted_risks]
    risks = {f',state="{state}"': states.count(state) for state in ("active", "expired", "unused")}
    checked = {f',kind="{kind}"': count for kind, count in result.checked.items()}
    blocks = [str(each.blocks).lower() for each in result.assumptions]
    assumed = {f',blocks="{word}"': blocks.count(word) for word in ("false", "true")}
    return [
        Gauge("audit_has_policy", "1 if a policy was applied.", result.verdict != "no_policy"),
        Gauge("audit_warnings", "Warnings of the audit.", len(result.warnings)),
        *(
            Gauge(name, f"The number of {name.replace('_', ' ')}.", count)
            for name, count in asdict(result.summary).items()
        ),
        Gauge("findings", "Findings, by kind and by change since the last audit.", findings),
        Gauge("rulings", "Findings, by what the policy makes of them.", rulings),
        Gauge("worst_nodes_cut_off", "The most nodes that one current finding cuts off.", worst),
        Gauge("checked", "Elements that could fail, by kind.", checked),
        Gauge("assumptions", "What the verdict rests on, by whether it blocks a pass.", assumed),
        Gauge("accepted_risks", "Acceptances in the policy.", risks),
    ]


def _exposition(gauges: list[Gauge], graph_name: str | None) -> str:
    graph = (graph_name or "default").replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
    lines = []
    for name, explanation, samples in gauges:
        lines += [f"# HELP tecc_{name} {explanation}", f"# TYPE tecc_{name} gauge"]
        for labels, value in samples.items() if isinstance(samples, Mapping) else [("", samples)]:
            lines.append(f'tecc_{name}{{graph="{graph}"{labels}}} {value:d}')
    return "\n".join(lines) + "\n"
