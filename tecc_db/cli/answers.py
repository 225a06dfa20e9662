"""The answers to questions about a network, as sentences and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tecc_db.cli.printing import say, table
from tecc_db.wording import counted, listed

if TYPE_CHECKING:
    from tecc_db.planning.plan import Plan
    from tecc_db.planning.suggestion import Suggestion
    from tecc_db.queries.catalog import Link
    from tecc_db.queries.check import Check
    from tecc_db.queries.cut_list import Cut, CutList
    from tecc_db.queries.what_if import WhatIf

MOST_LISTED = 50


def _link(link: Link) -> str:
    return link.describe()


def _some(links: Sequence[Link], most: int = 6) -> str:
    shown = ", ".join(_link(link) for link in links[:most])
    return f"{shown} and {len(links) - most:,} more" if len(links) > most else shown


def _cut(cut: Cut) -> tuple[str, str]:
    kind = cut.kind.replace("_", " ") + ("" if cut.chain is None else f" {cut.chain}")
    if cut.failure:
        size = f" ({counted(len(cut.links), 'link')})" if cut.kind == "risk_group" else ""
        return kind, " + ".join(cut.failure.parts) + size
    worst_of = f", the worst of {cut.cut_pairs:,} pairs" if cut.cut_pairs > 1 else ""
    return kind, " + ".join(map(_link, cut.worst_pair or cut.links)) + worst_of


def _weight(weight: float | None) -> str:
    return "" if weight is None else f"{round(weight, 3):,}"


def _cuts(result: CutList) -> None:
    from tecc_db.report.outline import impacts

    if not result.cuts:
        if not result.complete:
            say("No cut was found, but the search did not finish.")
        elif result.node or result.link:
            say("No cut matches.")
        else:
            say("No one or two link failures split an island, nor does any risk group.")
        return
    table(
        ("Cuts off", "Weight", "Kind", "What fails", "Impact"),
        (
            (
                cut.nodes_cut_off,
                _weight(cut.weight_cut_off),
                *_cut(cut),
                "; ".join(impacts(cut.impact)),
            )
            for cut in result.cuts
        ),
    )
    if result.partners:
        print()
        table(
            ("Cuts off", "Together with"),
            zip(result.partners_cut_off.tolist(), map(_link, result.partners), strict=True),
        )
    if more := result.left_out + result.partners_left_out:
        say(f"And {more:,} more; --limit 0 lists all.")


def _check(result: Check) -> None:
    verdicts = (
        "are not connected at all",
        "are separated by one link failure",
        "survive any one link failure, but not every two",
        "survive any two link failures",
    )
    both = f"{result.a.label} and {result.b.label}"
    if result.witness and result.failures < result.connectivity:
        failures = "one failure" if result.failures == 1 else "two failures"
        say(f"{both} are separated by {failures}: {listed(result.witness.parts)}.")
        say(f"Counting only links, they {verdicts[result.connectivity]}.")
    else:
        say(f"{both} {verdicts[result.connectivity]}.")
    if result.bridges:
        say(f"Any one of these: {_some(result.bridges, MOST_LISTED)}")
    for chain in result.chains[:MOST_LISTED]:
        title = "A chain" if chain.chain is None else f"Chain {chain.chain}"
        say(f"{title}: any of {_some(chain.one_way)}")
        say(f"  together with any of {_some(chain.other_way)}")
    if len(result.chains) > MOST_LISTED:
        say(f"And {len(result.chains) - MOST_LISTED:,} more chains; --json lists all.")


def _what_if(result: WhatIf) -> None:
    from tecc_db.queries.catalog import json_key
    from tecc_db.queries.domains import PART_KINDS
    from tecc_db.report.outline import impacts, noun

    counts = {"link": len(result.failed_links), "node": len(result.failed_nodes)}
    parts = [f"{noun(kind)} {name}" for kind, name in result.elements if kind in PART_KINDS]
    failed = listed([counted(count, kind) for kind, count in counts.items() if count])
    if parts:
        failed = listed(parts) + (f", with {failed} down in all," if failed else "")
    where = f" (at {listed(result.sites[:5], len(result.sites))})" if result.sites else ""
    if failed:
        say(f"Losing {failed} cuts off {counted(len(result.cut_off), 'node')}{where}.")
    else:
        nodes = counted(len(result.cut_off), "node is", "nodes are")
        say(f"With no failure, {nodes} cut off{where}.")
    for key, name in zip(result.cut_off[:MOST_LISTED], result.cut_off_names, strict=False):
        say(f"  {name or json_key(key)}")
    if len(result.cut_off) > MOST_LISTED:
        say(f"And {len(result.cut_off) - MOST_LISTED:,} more; --json lists all.")
    if failed and (already := len(set(result.already_cut_off) & set(result.cut_off))):
        say(f"{already:,} of them {'was' if already == 1 else 'were'} cut off already.")
    if result.weight_cut_off is not None:
        say(f"That is {_weight(result.weight_cut_off)} {result.weight}.")
    for line in impacts(result.impact):
        say(f"Impact: {line}.")
    for (rule, victims, limit), weight in zip(result.rules, result.rule_weights, strict=True):
        if victims:
            share = (
                f"{len(victims):,} of them" if weight is None else f"a weight of {_weight(weight)}"
            )
            say(f"The rule {rule!r} counts {share}, and allows {limit:,}.")


def _suggest(result: Suggestion) -> None:
    if not result.links and result.complete:
        say("No new link is needed.")
        return
    priced = any(link.cost != 1 for link in result.links)
    if not result.links:
        say("No link on offer helps.")
        return
    if not result.complete:
        proof = "That does not remove every violation."
    elif result.smallest:
        proof = f"No {'cheaper set' if priced else 'fewer'} can do it."
    elif priced:
        proof = f"A cheaper set may do, but none below {_amount(result.cost_at_least)}."
    else:
        bound = f", but no fewer than {result.at_least:,}" if result.at_least > 1 else ""
        proof = f"Fewer may do{bound}."
    price = f", at a cost of {_amount(result.cost)}" if priced else ""
    say(f"Add {counted(len(result.links), 'link')}{price}. {proof}")
    decimals = 0 if all(link.cost == round(link.cost) for link in result.links) else 2
    table(
        ("From", "To", "km", "Cost", ""),
        (
            (
                link.source.label,
                link.target.label,
                "" if link.kilometres is None else round(link.kilometres),
                f"{link.cost:,.{decimals}f}" if priced else "",
                "doubles a link" if link.doubles else "",
            )
            for link in result.links[:MOST_LISTED]
        ),
    )
    if len(result.links) > MOST_LISTED:
        say(f"And {len(result.links) - MOST_LISTED:,} more; --json lists all.")


def _amount(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00")


def _plan(result: Plan) -> None:
    from tecc_db.report import briefing

    word, reason = briefing.verdict(result)
    say(f"{word.upper()}: {reason}")
    for title, lines in briefing.paragraphs(result):
        print()
        say(title)
        for line in lines:
            say(f"  {line}")


SHOW: dict[str, Any] = {
    "cuts": _cuts,
    "check": _check,
    "what_if": _what_if,
    "suggest": _suggest,
    "plan": _plan,
}
