"""`plan`: the network after a change, beside the network now."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.audit.assumptions import under, weighed
from tecc_db.audit.evaluation import AuditRequest
from tecc_db.audit.finding import Finding
from tecc_db.audit.history import History
from tecc_db.audit.matching import Matching, locate_nodes
from tecc_db.audit.result import AuditResult
from tecc_db.audit.run import AuditRun, remember, run_audit
from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.core.indexing import NOTHING, only, or_none, without_none
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.failures import SAFE, OutOfStepsError, Scenario, ScenarioSearch
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption, WorstReading
from tecc_db.model.failure_options import Selector, as_list
from tecc_db.model.keys import Key
from tecc_db.planning.changes import keyed_like, with_new_links, without
from tecc_db.queries import resolve, selectors
from tecc_db.queries.catalog import Link, Node, json_key
from tecc_db.queries.domains import NODE
from tecc_db.queries.elements import Element, Failure
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.frames import Tabular, key_column
from tecc_db.queries.naming import Names
from tecc_db.queries.network import Network
from tecc_db.wording import counted

_MOST_EXPLAINED = 5_000
_AS_READ = WorstReading("")


class Change(NamedTuple):
    """What is planned, as the user names it."""

    drain: Selector = ()
    remove: Iterable[Key] = ()
    between: Iterable[Sequence[Key]] = ()
    groups: Iterable[Key] = ()
    add: Iterable[Sequence[Key]] = ()
    to: Network | None = None
    fail: Iterable[Key] = ()


class Shift(NamedTuple):
    """A node's exposure: the fewest failures that cut it off, or 3 for more than two."""

    node: Node
    before: int
    after: int
    by: Failure | None = None  # such failures after the change, if it is worse off

    def to_dict(self) -> dict[str, Any]:
        return {
            "node": json_key(self.node.key),
            "name": self.node.name,
            "before": self.before,
            "after": self.after,
            "by": self.by and self.by.to_dict(),
        }


@dataclass(frozen=True, eq=False)
class Plan(Tabular):
    """What `plan` answers."""

    is_worse: bool
    severed: tuple[Shift, ...]  # the nodes that the change itself cuts off
    exposed: tuple[Shift, ...]  # worst first
    improved: tuple[Shift, ...]
    drained: tuple[Node, ...]
    removed_links: tuple[Link, ...]
    added_links: tuple[Link, ...]
    unchecked: tuple[str, ...]
    warnings: tuple[str, ...]
    assumptions: tuple[Assumption, ...]
    failed: tuple[Element, ...]  # what is taken down, unless it is a link or a node
    weight_cut_off: float | None
    impact: dict[str, list[str]] | None
    before: AuditResult = field(repr=False)
    after: AuditResult = field(repr=False)  # its statuses and verdict are relative to `before`

    @property
    def verdict(self) -> Literal["passed", "failed", "inconclusive"]:
        if self.is_worse:
            return "failed"
        is_open = self.after.verdict == "inconclusive" or any(x.blocks for x in self.assumptions)
        return "inconclusive" if is_open else "passed"

    @property
    def passed(self) -> bool:
        return self.verdict == "passed"

    @property
    def checked(self) -> dict[str, int]:
        return self.after.checked

    @property
    def cut_off_nodes(self) -> tuple[Node, ...]:
        return tuple(shift.node for shift in self.severed)

    @property
    def cut_off(self) -> list[Key]:
        return [node.key for node in self.cut_off_nodes]

    @property
    def finding_ranks(self) -> Ints:
        return self.after.ranks(statuses=["new", "worse", "resolved"])

    @property
    def findings(self) -> list[Finding]:
        return self.after.findings_at(self.finding_ranks)

    @property
    def policy_holds(self) -> bool | None:
        """After the change, even where it was broken before. None if there is no telling."""
        if self.after.verdict == "no_policy":
            return None
        broken = any(each.fails or each.witness for each in self.after.violations)
        return None if self.after.unchecked and not broken else not broken

    @property
    def headline(self) -> str:
        levels = [shift.after for shift in self.exposed]
        counts = {
            "cuts off {}": len(self.cut_off_nodes),
            "leaves {} one failure from being cut off": levels.count(1),
            "leaves {} two failures from being cut off": levels.count(2),
            "protects {} better": len(self.improved),
        }
        parts = [text.format(counted(count, "node")) for text, count in counts.items() if count]
        if not parts and self.unchecked:
            return "The change was not checked in full."
        return f"The change {', and '.join(parts) or 'leaves every node as exposed as it was'}."

    @property
    def _caption(self) -> str:
        return self.headline

    def to_arrow(self) -> pa.Table:
        """A row for each node whose exposure changes. One that is cut off has an `after` of 0."""
        rows = [*self.severed, *self.exposed, *self.improved]
        return pa.table(
            {
                "node": key_column([each.node.key for each in rows]),
                "name": pa.array([each.node.name for each in rows], keys.TEXT),
                "before": pa.array([each.before for each in rows], pa.int64()),
                "after": pa.array([each.after for each in rows], pa.int64()),
                "by": pa.array([x.by and "; ".join(x.by.parts) for x in rows], keys.TEXT),
            }
        )

    def to_dict(self, limit: int | None = 1000) -> dict[str, Any]:
        ranks = self.finding_ranks
        return {
            "passed": self.passed,
            "verdict": self.verdict,
            "headline": self.headline,
            "checked": self.checked,
            "assumptions": [each.to_dict() for each in self.assumptions],
            "weight_cut_off": self.weight_cut_off,
            "impact": self.impact,
            "failed_elements": [element._asdict() for element in self.failed],
            "cut_off": [json_key(key) for key in self.cut_off],
            "cut_off_names": [node.name for node in self.cut_off_nodes],
            "exposed": [shift.to_dict() for shift in self.exposed],
            "improved": [shift.to_dict() for shift in self.improved],
            "policy_holds": self.policy_holds,
            "violations": [each.to_dict() for each in self.after.violations],
            "findings": self.after.findings_as_dicts(ranks[:limit], limit is None),
            "findings_left_out": len(ranks) - len(ranks[:limit]),
            "drained": [node.to_dict() for node in self.drained],
            "removed_links": [link.to_dict() for link in self.removed_links],
            "added_links": [link.to_dict() for link in self.added_links],
            "unchecked": list(self.unchecked),
            "warnings": list(self.warnings),
        }


class PlanRun(NamedTuple):
    """A plan, with the two audits behind it."""

    plan: Plan
    before: AuditRun
    after: AuditRun


def run_plan(network: Network, change: Change, request: AuditRequest) -> PlanRun:
    """Compares the two networks, and again under each doubt if the change would pass."""
    doubted = change.to or network
    ours = {x.description: x for each in network.assumptions for x in each.worst_readings}

    def compared(reading: WorstReading) -> PlanRun:
        other = change.to and under(change.to, reading)
        now = ours.get(reading.description, _AS_READ) if other else reading
        return _compared(under(network, now), change._replace(to=other), request)

    run = compared(_AS_READ)
    survives = (lambda reading: compared(reading).plan.passed) if run.plan.passed else None
    stated = list(weighed(doubted.assumptions, run.after.model, survives))
    said = {each.message for one in (network, doubted) for each in one.assumptions}
    plan = replace(
        run.plan,
        assumptions=(*stated, *run.plan.assumptions),
        unchecked=(*run.plan.unchecked, *(each.message for each in stated if each.blocks)),
        warnings=tuple(warning for warning in run.plan.warnings if warning not in said),
    )
    return run._replace(plan=plan)


def _compared(network: Network, change: Change, request: AuditRequest) -> PlanRun:
    """Audits the network after the change, with the network now as its baseline."""
    policy = request.policy
    if policy and not policy.uses_baseline:
        policy = replace(policy, fail_on="beyond_baseline")
    before = run_audit(network, replace(request, policy=policy, accept_baseline=bool(policy)))
    model, elements = before.model, before.model.elements
    failed = Names(model).find_all(change.fail) if as_list(change.fail) else NOTHING
    outage = model.system.failed(tuple(failed.tolist()))
    selected = selectors.select(network, as_list(change.drain), "node")
    for _, error in selected.unmatched:
        raise error
    drained = np.union1d(np.flatnonzero(selected.nodes), outage.nodes)
    named = np.union1d(_links_to_remove(model, change), outage.links)
    parts = elements.domains_in(
        np.array(model.system.faults.domains_down(tuple(failed.tolist())), int)
    )
    down = frozenset(elements.domains.key.take(parts).to_pylist())
    changed = _changed(replace(network, parts_down=down), change, named, drained)
    request = replace(request, policy=policy, drained=network.node_keys.take(drained))
    after = run_audit(changed, request, remember(before, History()))

    unchecked = [each.message for each in after.result.unchecked]
    matching = Matching(after.model.elements, before.model.elements)
    was = matching.node_before
    try:
        cut_off, exposed, improved = _shifts(before.model, after.model, was, drained)
    except OutOfStepsError as stage:
        cut_off, exposed, improved = _shifts(before.model, after.model, was, drained, survive=1)
        unchecked.append(
            f"Exposure was compared for single failures only: the search reached its limit in "
            f"{stage}. Raise --max-steps, or narrow it with --scope."
        )
    worse = bool(cut_off) or any(shift.after < 2 for shift in exposed)
    warnings = [*network.warnings, *changed.warnings, *before.model.warnings]
    if apart := len(before.model.evaluator().unreachable):
        warnings.append(
            f"{counted(apart, 'node is', 'nodes are')} cut off already, so no change makes them "
            "worse off. If they are a network of their own, name an --anchor in each network."
        )
    if change.to is None:
        removed, added = _links_as_asked(network.graph, changed.graph, named, drained)
    else:
        same = matching.same_link
        removed = np.flatnonzero(~only(network.graph.link_count, without_none(same)))
        added = np.flatnonzero(same == NONE)
    if improved and not len(added) and not before.model.system.anchored:
        warnings.append(
            "Without anchors the larger part counts as the one that remains, so a loss can make "
            "some nodes look better off. Name an --anchor."
        )
    severed = np.array([shift.node.index for shift in cut_off], np.int64)
    plan = Plan(
        is_worse=after.result.verdict == "failed" if policy and policy.judges else worse,
        severed=tuple(cut_off),
        exposed=tuple(exposed),
        improved=tuple(improved),
        drained=tuple(before.model.catalog.nodes(drained)),
        removed_links=tuple(before.model.catalog.links(removed)),
        added_links=tuple(after.model.catalog.links(added)),
        unchecked=tuple(unchecked),
        warnings=tuple(dict.fromkeys(warnings)),
        assumptions=after.result.assumptions,
        failed=tuple(elements.named(failed[elements.kind[failed] > NODE])),
        weight_cut_off=model.weights.total(severed),
        impact=model.impact_of(severed),
        before=before.result,
        after=after.result,
    )
    return PlanRun(plan, before, after)


def _links_to_remove(model: FailureModel, change: Change) -> Ints:
    network = model.network
    links = [
        resolve.find_links(network, change.remove),
        *(resolve.links_between(network, ends) for ends in as_list(change.between)),
        model.elements.domains.links.take(model.elements.find_groups(change.groups)).values,
    ]
    return distinct(np.concatenate(links))


def _changed(network: Network, change: Change, removed: Ints, drained: Ints) -> Network:
    added = np.array([resolve.find_ends(network, ends) for ends in as_list(change.add)])
    if change.to is not None:
        if len(removed) or len(added) or as_list(change.fail):
            raise InputError("--to is the whole change. It goes with --drain and nothing else.")
        other = keyed_like(network, change.to)
        absent = locate_nodes(network.node_keys.take(drained), other.node_keys)
        return replace(without(other, nodes=absent[absent != NONE]), selection=network.selection)
    if not len(removed) and not len(added) and not len(drained) and not network.parts_down:
        raise InputError(
            "Nothing changes. Give --drain, --fail, --remove, --between, --group, --add or --to."
        )
    return without(with_new_links(network, *added.reshape(-1, 2).T), removed, drained)


def _shifts(
    before: FailureModel, after: FailureModel, was: Ints, drained: Ints, survive: int = 2
) -> tuple[list[Shift], list[Shift], list[Shift]]:
    """Who is cut off, more exposed and less. A node that is absent and not drained is cut off."""
    with before.evaluator().within(before.budget() if survive == 2 else before.evaluator().budget):
        old = ScenarioSearch(before.evaluator()).exposure(survive)
    judged = after.scope & (was != NONE)
    earlier, levels = or_none(old, was), np.full(len(was), SAFE, np.int8)
    causes: dict[int, Scenario] = {}
    with after.evaluator().within(after.budget() if survive == 2 else after.evaluator().budget):
        for failures, nodes, scenario_of in ScenarioSearch(after.evaluator()).exposed(survive):
            levels[nodes] = failures
            worse = nodes[earlier[nodes] > failures][: _MOST_EXPLAINED - len(causes)]
            causes |= {node: scenario_of(node) for node in worse.tolist()}
    failures_by = {scenario: after.elements.failure(scenario) for scenario in set(causes.values())}

    def shifts(chosen: Ints) -> list[Shift]:
        chosen = chosen[
            np.lexsort((-after.weights.values[chosen].astype(np.int64), levels[chosen]))
        ]
        by = (failures_by[causes[node]] if node in causes else None for node in chosen.tolist())
        columns = after.catalog.nodes(chosen), earlier[chosen].tolist(), levels[chosen].tolist()
        return list(map(Shift, *columns, by))

    absent = before.scope & (old > 0) & ~only(len(old), np.append(without_none(was), drained))
    fallen = judged & (levels < earlier)
    cut_off = np.sort(np.append(was[fallen & (levels == 0)], np.flatnonzero(absent)))
    return (
        list(map(Shift, before.catalog.nodes(cut_off), old[cut_off].tolist(), repeat(0))),
        shifts(np.flatnonzero(fallen & (levels > 0))),
        shifts(np.flatnonzero(judged & (levels > earlier))),
    )


def _links_as_asked(before: Graph, after: Graph, named: Ints, drained: Ints) -> tuple[Ints, Ints]:
    """Removed and added. A link that replaces another between the same nodes is a change too."""
    gone = only(before.node_count, drained)
    lost = only(before.link_count, named) | gone[before.sources] | gone[before.targets]
    return np.flatnonzero(lost), np.arange(np.count_nonzero(~lost), after.link_count)
