"""The arguments of the commands that ask about a network, apart from where it comes from."""

from __future__ import annotations

import argparse
from argparse import ArgumentParser


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)


def limit(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--limit", type=count, metavar="N", help=f"how many {what}; 0 for all")


def _anchors(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--anchor",
        dest="anchors",
        action="append",
        default=[],
        metavar="NODE",
        help="a node that the others must reach, such as a gateway (repeatable)",
    )


def cuts(parser: ArgumentParser) -> None:
    parser.add_argument("--node", help="only the cuts that cut this node off")
    parser.add_argument("--link", help="only the cuts that this link is part of")
    _anchors(parser)
    limit(parser, "cuts (default: 50, and all with --json)")


def check(parser: ArgumentParser) -> None:
    parser.add_argument("a", metavar="A", help="a node's key or name")
    parser.add_argument("b", metavar="B", help="another")


def what_if(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("links", nargs="*", metavar="LINK", help="a link's id or name")
    add(
        "--between",
        nargs=2,
        action="append",
        default=[],
        metavar=("A", "B"),
        help="every link between two nodes",
    )
    add("--group", dest="groups", action="append", default=[], metavar="G", help="a risk group")
    add("--node", dest="nodes", action="append", default=[], metavar="NODE", help="a whole node")
    _anchors(parser)


def suggest(parser: ArgumentParser) -> None:
    parser.add_argument("--survive", type=int, choices=(1, 2), help="how many link failures")
    parser.add_argument("--policy", metavar="FILE", help="suggest only what this policy needs")
    _anchors(parser)


def audit(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--policy", metavar="FILE", help="TOML rules; without them the audit only reports")
    add("--accept-baseline", action="store_true", help="take today's violations as the baseline")
    _anchors(parser)
    add("--html", metavar="FILE", help="write a self-contained page")
    add("--csv", metavar="FILE", help="write every finding")
    add("--prometheus", metavar="FILE", help="write metrics for the textfile collector")
    add("--state", metavar="FILE", help="where an audit of a file keeps its history")
    limit(parser, "findings (default: 20, and 1000 with --json)")
