"""The commands' arguments and help."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Callable

from tecc_db import __version__
from tecc_db.cli import question_arguments as questions
from tecc_db.errors import InputError, near_matches

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

_URL_HELP = "net.db, postgresql://..., mariadb://... or neo4j://...; by default $TECC_URL"
_EXIT_CODES = """\
exit codes: 0 done or passed; 1 audit or verify failed; 2 wrong usage or input;
3 database unreachable, busy or failing

example:
  tecc import links.csv net.db && tecc audit net.db --html audit.html"""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def without_passwords(message: str) -> str:
    """For a URL that ended up in a message because it was typed in the wrong place."""
    return re.sub(
        r"(password=)[^\s&'\"]+", r"\1***", re.sub(r"(://[^\s:/@]*):\S*@", r"\1:***@", message)
    )


def _url(parser: Parser) -> None:
    parser.add_argument("url", nargs="?", metavar="URL", help=_URL_HELP)


def _init(parser: Parser) -> None:
    _url(parser)
    _source_options(parser, installing=True).add_argument(
        "--keep-runs",
        type=questions.count,
        metavar="N",
        help="runs kept in the history (default: 1000)",
    )


def _file_options(parser: Parser) -> None:
    _source_options(parser, only_files=True)


def _source_options(
    parser: Parser, installing: bool = False, only_files: bool = False
) -> argparse._ArgumentGroup:
    """Adds a flag for each setting of a source. Returns the group of those about the store."""
    from tecc_db.model.source import FILE, OPTIONS, Source, flag

    groups: dict[str, argparse._ArgumentGroup] = {}
    for name, option in OPTIONS.items():
        if (option.installs and not installing) or (only_files and FILE not in option.kinds):
            continue
        title = "the store" if option.installs else "where the links are"
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        how: dict[str, Any] = {"metavar": option.metavar, "choices": option.choices}
        if option.metavar is None:
            is_open = getattr(Source, name) is None
            how = {"action": argparse.BooleanOptionalAction if is_open else "store_true"}
        elif option.repeats:
            how["action"] = "append"
        elif option.number:
            how["type"] = float
        described = option.help + " (repeatable)" * option.repeats
        groups[title].add_argument(flag(name), default=None, help=described, **how)
    return groups[title]


def _import(parser: Parser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, xlsx, edge list, GraphML, GML or JSON")
    _url(parser)
    _file_options(parser)


def _refresh(parser: Parser) -> None:
    _url(parser)
    parser.add_argument(
        "--full", action="store_true", help="read every link, whatever the log says"
    )


def _watch(parser: Parser) -> None:
    _url(parser)
    add = parser.add_argument
    add(
        "--interval",
        type=float,
        default=1.0,
        metavar="S",
        help="seconds between looks (default: 1)",
    )
    add(
        "--scan-every",
        type=float,
        default=3600.0,
        metavar="S",
        help="between scans (default: 3600)",
    )


def _log(parser: Parser) -> None:
    _url(parser)
    questions.limit(parser, "runs (default: 20)")


def _asking(question: Callable[[Parser], None]) -> Callable[[Parser], None]:
    def add_arguments(parser: Parser) -> None:
        _url(parser)
        question(parser)

    return add_arguments


def _audit(parser: Parser) -> None:
    parser.add_argument(
        "url",
        nargs="?",
        metavar="URL|FILE",
        help="a database (by default $TECC_URL) or a topology file",
    )
    questions.audit(parser)
    _file_options(parser)


def _uninstall(parser: Parser) -> None:
    _url(parser)
    parser.add_argument("--yes", action="store_true", help="do not ask, even on a terminal")


# Name: what it does, its arguments, and an example.
COMMANDS: dict[str, tuple[str, Callable[[Parser], None], str]] = {
    "init": (
        "register where the links are; with no options, repair",
        _init,
        "postgresql://localhost/net --table cables --source a_id --target z_id",
    ),
    "import": ("load a topology file and register it", _import, "links.csv net.db"),
    "refresh": ("bring the stored results up to date", _refresh, "net.db"),
    "watch": ("keep them up to date until stopped", _watch, "net.db --interval 5"),
    "status": ("show their freshness and the health of capture", _url, "net.db"),
    "log": ("list runs and what each changed", _log, "net.db --limit 5"),
    "verify": ("compare them with a fresh computation", _url, "net.db"),
    "cuts": (
        "list bridges and chains, worst first",
        _asking(questions.cuts),
        "net.db --node edge1",
    ),
    "check": (
        "say which failures separate two nodes",
        _asking(questions.check),
        "net.db core1 edge1",
    ),
    "what-if": (
        "list the nodes that given failures cut off",
        _asking(questions.what_if),
        "net.db 17 --between core1 core2",
    ),
    "suggest": (
        "find the fewest new links that remove the cuts",
        _asking(questions.suggest),
        "net.db --survive 1",
    ),
    "audit": (
        "refresh, judge against a policy, and report",
        _audit,
        "net.db --policy policy.toml --html audit.html",
    ),
    "uninstall": ("remove everything that tecc_db added", _uninstall, "net.db"),
}


def command_parser(command: str) -> Parser:
    purpose, add_arguments, example = COMMANDS[command]
    parser = Parser(
        prog=f"tecc {command}",
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog=f"example:\n  tecc {command} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new flag could break a script that abbreviated an old one
    )
    add_arguments(parser)
    add = parser.add_argument_group("for every command").add_argument
    add("--json", action="store_true", help="print one JSON document")
    add("--name", metavar="N", help="a further graph in the same database")
    add("--database", metavar="D", help="the Neo4j database")
    add("--schema", metavar="S", help="the PostgreSQL schema of tecc_db's own tables")
    parser.set_defaults(command=command)
    return parser


def parse(argv: list[str]) -> argparse.Namespace:
    if argv[:1] == ["--json"] and len(argv) > 1:
        argv = [argv[1], argv[0], *argv[2:]]
    if not argv or argv[0] not in COMMANDS:
        _explain(argv)
    parser = command_parser(argv[0])
    # Intermixed parsing lets options stand between the positionals, but mishandles "--".
    arguments = (parser.parse_args if "--" in argv else parser.parse_intermixed_args)(argv[1:])
    first = arguments.url
    if argv[0] == "what-if" and first and os.environ.get("TECC_URL") and not _is_address(first):
        arguments.url, arguments.links = None, [first, *arguments.links]
    return arguments


def _is_address(text: str) -> bool:
    return "://" in text or text.endswith((".db", ".sqlite", ".sqlite3")) or is_sqlite_file(text)


def is_sqlite_file(path: str) -> bool:
    if not os.path.isfile(path):  # noqa: PTH113 - pathlib would double the time that --help takes
        return False
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return file.read(16) == b"SQLite format 3\0"
    except OSError:
        return False


def _explain(argv: list[str]) -> NoReturn:
    listing = "\n".join(f"  {name:<11}{purpose}" for name, (purpose, _, _) in COMMANDS.items())
    parser = Parser(
        prog="tecc",
        usage="tecc COMMAND [URL] [options]",
        description="Finds the one or two link failures that would split a network.\n\n"
        f"commands (each has its own --help):\n{listing}",
        epilog=_EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"tecc {__version__}")
    if argv and not argv[0].startswith("-"):
        raise InputError(
            f"There is no command {argv[0]!r}.{near_matches(argv[0], COMMANDS)} See `tecc --help`."
        )
    parser.parse_args(argv[:1])
    parser.error("name a command")
