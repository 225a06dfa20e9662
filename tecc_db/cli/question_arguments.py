"""The arguments of the commands that ask about a network, apart from where it comes from."""

from __future__ import annotations

import argparse
from argparse import ArgumentParser
from typing import Any

from tecc_db.model.failure_options import SETTINGS

_ANYTHING = "a device, circuit, cable, card, PDU, feed or provider; KIND:NAME settles a clash"


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def limit(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--limit", type=count, metavar="N", help=f"how many {what}; 0 for all")


def _failure_options(parser: ArgumentParser, policy: str) -> None:
    group = parser.add_argument_group(
        "what the network means",
        "NODES is a key, a name, a pattern such as core-*, or attribute=pattern. These repeat, "
        "and add to the policy's.",
    )
    group.add_argument("--policy", metavar="FILE", help=policy)
    for name, setting in SETTINGS.items():
        how: dict[str, Any] = {"metavar": setting.metavar}
        if setting.repeats:
            how |= {"action": "append", "default": []}
        elif setting.takes == "switch":
            how = {"action": "store_true"}
        elif setting.takes == "count":
            how["type"] = count
        group.add_argument(setting.flag, dest=name, help=setting.help, **how)


def _repeating(parser: ArgumentParser, flag: str, dest: str, metavar: str, text: str) -> None:
    """`A B` as the metavar takes two values."""
    shape = {"nargs": 2, "metavar": ("A", "B")} if metavar == "A B" else {"metavar": metavar}
    parser.add_argument(flag, dest=dest, action="append", default=[], help=text, **shape)


def cuts(parser: ArgumentParser) -> None:
    parser.add_argument("--node", help="only the cuts that cut this node off")
    parser.add_argument("--link", help="only the cuts that this link is part of")
    limit(parser, "cuts (default: 50, and all with --json)")
    _failure_options(parser, "take these settings from a policy")


def check(parser: ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="a node's key or name")
    parser.add_argument("b", metavar="B", help="another")
    _failure_options(parser, "take these settings from a policy")


def what_if(parser: ArgumentParser) -> None:
    parser.add_argument("links", nargs="*", metavar="LINK", help="a link's id or name")
    _repeating(parser, "--fail", "fail", "NAME", _ANYTHING)
    _repeating(parser, "--between", "between", "A B", "every link between two nodes")
    _repeating(parser, "--group", "groups", "G", "a risk group")
    _repeating(parser, "--node", "nodes", "NODES", "whole nodes")
    _failure_options(parser, "count victims as this policy does")


def suggest(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--survive", type=int, choices=(1, 2), help="how many failures")
    add("--candidates", metavar="FILE", help="CSV of source, target, perhaps cost and risk_groups")
    add("--time-limit", type=float, metavar="S", help="seconds for the search (default: 60)")
    add("--html", metavar="FILE", help="write a page that draws the links")
    _failure_options(parser, "suggest only what this policy needs")


def plan(parser: ArgumentParser) -> None:
    _repeating(parser, "--drain", "drain", "NODES", "take nodes out of service")
    _repeating(parser, "--fail", "fail", "NAME", f"take down {_ANYTHING}")
    _repeating(parser, "--remove", "remove", "LINK", "remove a link")
    _repeating(parser, "--between", "between", "A B", "remove every link between two nodes")
    _repeating(parser, "--group", "groups", "G", "remove every link of a risk group")
    _repeating(parser, "--add", "add", "A B", "add a link")
    add = parser.add_argument
    add("--to", metavar="OTHER", help="another source, which holds the network after the change")
    add("--html", metavar="FILE", help="write a page that draws before and after")
    add("--markdown", metavar="FILE", help="write a comment for a pull request")
    _failure_options(parser, "fail only if the change breaks this policy further")


def audit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--accept-baseline", action="store_true", help="take today's network as the baseline")
    add("--dry-run", action="store_true", help="judge against the history, and leave it as it is")
    add("--state", metavar="FILE", help="where the history lives if no store holds it")
    add("--html", metavar="FILE", help="write a self-contained page")
    add("--csv", metavar="FILE", help="write every finding")
    add("--prometheus", metavar="FILE", help="write metrics for the textfile collector")
    add("--omitted", action="store_true", help="list all that was left out of the graph")
    limit(parser, "findings (default: 20, and 1000 with --json)")
    _failure_options(parser, "TOML rules; without them the audit only reports")
