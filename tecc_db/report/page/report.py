"""The pages of an audit, a suggestion and a plan. All but the drawing reads without JavaScript."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from string import Template

import numpy as np

from tecc_db.audit.matching import locate_nodes
from tecc_db.audit.result import AuditResult
from tecc_db.audit.run import AuditRun
from tecc_db.core.graph import NONE, Ints
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption
from tecc_db.planning.plan import Plan, PlanRun
from tecc_db.planning.suggest import mending
from tecc_db.planning.suggestion import NewLink
from tecc_db.queries.catalog import Node
from tecc_db.report import briefing, outline
from tecc_db.report.outline import Notice
from tecc_db.report.page import answers
from tecc_db.report.page.canvas import as_json
from tecc_db.report.page.frame import asset, framed
from tecc_db.report.page.listing import Listing, options
from tecc_db.report.page.scene import PlannedChange, Scene, build_scene, fits_whole
from tecc_db.report.saving import FilePath, save
from tecc_db.report.text import brief
from tecc_db.wording import counted

MOST_LISTED = 10_000
MOST_LISTED_IF_LARGE = 100
# For the list, the drawing and the notices. The rest of 5 MB is for the frame and the headings.
MOST_BYTES = 4_800_000

SCRIPTS = (
    *("text.js", "shapes.js", "labels.js", "viewport.js", "drawing.js"),
    *("fault_tree.js", "failures.js", "caption.js", "filters.js", "address.js", "page.js"),
)


def write_html(run: AuditRun, path: FilePath) -> None:
    result, listing, links = run.result, _listing(run.result), mending(run)
    scene = build_scene(run, listing.ranks, _ends(links))
    lead = answers.of_audit(run, listing.ranks, links)
    body = _body(result, listing, scene, outline.notices(result), lead, result.assumptions)
    _save(path, result, "Audit", result.verdict, outline.verdict(result), lead, body)


def write_suggestion_html(run: AuditRun, links: Sequence[NewLink], path: FilePath) -> None:
    """`run` is the audit of the network without these links."""
    result, listing = run.result, _listing(run.result)
    scene = build_scene(run, listing.ranks, _ends(links))
    lead = answers.of_suggestion(run, listing.ranks, links)
    body = _body(result, listing, scene, outline.notices(result), lead, result.assumptions)
    headline = "Suggested", f"{counted(len(links), 'new link')}."
    _save(path, result, "Suggestion", "no_policy", headline, lead, body)


def write_plan_html(run: PlanRun, path: FilePath) -> None:
    plan, after = run.plan, run.plan.after
    listing = _listing(after, lost_first=False)  # a plan means to lose
    scene = build_scene(run.after, listing.ranks, comparison=_comparison(plan, run.before))
    lead = answers.of_plan(plan)
    warnings = [Notice("warning", brief(text, 1200)) for text in plan.warnings]
    body = _body(after, listing, scene, warnings[: outline.MOST_NOTICES], lead, plan.assumptions)
    _save(path, after, "Plan", plan.verdict, briefing.verdict(plan), lead, body)


def _listing(result: AuditResult, *, lost_first: bool = True) -> Listing:
    most = MOST_LISTED if fits_whole(result.network) else MOST_LISTED_IF_LARGE
    return Listing(result, most, lost_first=lost_first)


def _ends(links: Sequence[NewLink]) -> list[tuple[int, int]]:
    ends = ((link.source.index, link.target.index) for link in links)
    return [(a, b) for a, b in ends if a is not None and b is not None]


def _comparison(plan: Plan, before: AuditRun) -> PlannedChange:
    def located(nodes: Iterable[Node]) -> Ints:
        wanted = keys.from_values([node.key for node in nodes])
        found = locate_nodes(wanted, plan.after.network.node_keys)
        return np.unique(found[found != NONE])

    # Under a policy, the audit's own violations are what is red.
    is_unruled = plan.after.verdict == "no_policy"
    frail = [shift for shift in plan.exposed if shift.after < 2 and is_unruled]
    return PlannedChange(
        before,
        plan.removed_links,
        plan.added_links,
        harmed=located([*plan.cut_off_nodes * is_unruled, *(shift.node for shift in frail)]),
        causes=list({id(shift.by): shift.by for shift in frail if shift.by}.values()),
        dark=located(plan.cut_off_nodes),
        exposed=located(shift.node for shift in plan.exposed),
        improved=located(shift.node for shift in plan.improved),
    )


def _body(
    result: AuditResult,
    listing: Listing,
    scene: Scene,
    notices: list[Notice],
    lead: str,
    assumptions: Sequence[Assumption],
) -> str:
    data, noticed = as_json(scene.data), answers.notices(notices)
    assumed = answers.assumed(assumptions)
    room = MOST_BYTES - sum(len(part.encode()) for part in (data, noticed, lead, assumed))
    states = [*reversed(result.ruling_counts.items()), *result.status_counts.items()]
    return noticed + Template(asset("report.html")).substitute(
        findings=listing.markup(scene.data["findings"], room),
        kinds=options(kind for kind, counts in result.counts.items() if any(counts.values())),
        statuses=options(state for state, count in states if count),
        left_out=escape(scene.left_out),
        assumed=assumed,
        scene=data,
    )


def _save(
    path: FilePath,
    result: AuditResult,
    noun: str,
    verdict: str,
    headline: tuple[str, str],
    lead: str,
    body: str,
) -> None:
    page = framed(
        noun=noun,
        verdict=verdict,
        headline=headline,
        graph_name=result.graph_name or answers.network_name(result),
        time=result.time,
        lead=lead,
        body=body,
        scripts=SCRIPTS,
    )
    save(path, page)
