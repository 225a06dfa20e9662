"""The answers to questions about a network, as sentences and tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tecc_db.cli.printing import say, table
from tecc_db.wording import counted

if TYPE_CHECKING:
    from tecc_db.queries.catalog import Link
    from tecc_db.queries.check import Check
    from tecc_db.queries.cut_list import CutList
    from tecc_db.queries.suggest import Suggestion
    from tecc_db.queries.what_if import WhatIf

MOST_LISTED = 50


def _link(link: Link) -> str:
    return link.describe()


def _some(links: Sequence[Link], most: int = 6) -> str:
    shown = ", ".join(_link(link) for link in links[:most])
    return f"{shown} and {len(links) - most:,} more" if len(links) > most else shown


def _cuts(result: CutList) -> None:
    if not result.cuts:
        filtered = result.node or result.link
        say("No cut matches." if filtered else "No one or two link failures split an island.")
        return
    table(
        ("Cuts off", "Kind", "Links"),
        (
            (cut.nodes_cut_off, "bridge", _some(cut.links))
            if cut.worst_pair is None
            else (
                cut.nodes_cut_off,
                "chain" if cut.chain is None else f"chain {cut.chain}",
                " + ".join(map(_link, cut.worst_pair))
                + (f", the worst of {cut.cut_pairs:,} pairs" if cut.cut_pairs > 1 else ""),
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
    say(f"{result.a.label} and {result.b.label} {verdicts[result.connectivity]}.")
    if result.bridges:
        say(f"Any one of these: {_some(result.bridges, MOST_LISTED)}")
    for chain in result.chains[:MOST_LISTED]:
        say(f"Chain {chain.chain}: any of {_some(chain.one_way)}")
        say(f"  together with any of {_some(chain.other_way)}")
    if len(result.chains) > MOST_LISTED:
        say(f"And {len(result.chains) - MOST_LISTED:,} more chains; --json lists all.")


def _what_if(result: WhatIf) -> None:
    from tecc_db.queries.catalog import json_key

    failed = counted(len(result.failed_links), "link")
    if result.failed_nodes:
        failed += f" and {counted(len(result.failed_nodes), 'node')}"
    say(f"Losing {failed} cuts off {counted(len(result.cut_off), 'node')}.")
    for key, name in zip(result.cut_off[:MOST_LISTED], result.cut_off_names, strict=False):
        say(f"  {name or json_key(key)}")
    if len(result.cut_off) > MOST_LISTED:
        say(f"And {len(result.cut_off) - MOST_LISTED:,} more; --json lists all.")


def _suggest(result: Suggestion) -> None:
    if not result.links and result.complete:
        say("No new link is needed.")
        return
    proof = (
        "No fewer can do it." if result.smallest else f"At least {result.at_least:,} are needed."
    )
    say(f"Add {counted(len(result.links), 'link')}. {proof}")
    table(
        ("From", "To", "km", ""),
        (
            (
                link.source.label,
                link.target.label,
                "" if link.kilometres is None else round(link.kilometres),
                "doubles a link" if link.doubles else "",
            )
            for link in result.links[:MOST_LISTED]
        ),
    )
    if len(result.links) > MOST_LISTED:
        say(f"And {len(result.links) - MOST_LISTED:,} more; --json lists all.")


SHOW: dict[str, Any] = {"cuts": _cuts, "check": _check, "what_if": _what_if, "suggest": _suggest}
