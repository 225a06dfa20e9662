"""The commands' arguments and help."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Iterable

from tecc_db import __version__
from tecc_db.cli import question_arguments as questions
from tecc_db.errors import InputError, near_matches

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NoReturn

_URL_HELP = "net.db, postgresql://..., mariadb://... or neo4j://...; by default $TECC_URL"
_SOURCE_HELP = (
    "a topology file, a registered database, or a database or https:// API with the options for "
    "reading it; by default $TECC_URL"
)
_FILES_HELP = "further files of the same network"
_EXIT_CODES = """\
exit codes: 0 done or passed; 1 audit, plan or verify did not pass; 2 wrong usage or input;
3 database or API unreachable, busy or failing, or an unexpected error

examples:
  tecc audit links.csv --html audit.html
  NETBOX_TOKEN=... tecc audit https://netbox.example.com --preset netbox"""


class Once(argparse.Action):
    """Stores a flag's value, and refuses a second one, which would replace the first in silence."""

    _given_in: argparse.Namespace | None = None

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if flag and self._given_in is namespace and getattr(namespace, self.dest) != value:
            parser.error(f"{self.option_strings[0]} takes one value, and was given twice")
        self._given_in = namespace
        setattr(namespace, self.dest, value)


class Either(Once):
    """A switch with a `--no-` form."""

    def __init__(self, option_strings: list[str], dest: str, **more: Any) -> None:
        super().__init__([*option_strings, f"--no-{option_strings[0][2:]}"], dest, nargs=0, **more)

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        super().__call__(parser, namespace, flag == self.option_strings[0], flag)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name, action in ((None, Once), ("store", Once), ("either", Either)):
            self.register("action", name, action)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


class Help(argparse.RawDescriptionHelpFormatter):
    """Leaves the dozens of options out of the usage line."""

    def add_usage(
        self,
        usage: str | None,
        actions: Iterable[argparse.Action],
        groups: Any,
        prefix: str | None = None,
    ) -> None:
        forms = {"?": "[{}]", "*": "[{} ...]"}
        words = (
            forms.get(str(a.nargs), "{}").format(a.metavar) for a in actions if not a.option_strings
        )
        super().add_usage(usage or f"%(prog)s {' '.join(words)} [options]", [], [], prefix)


def _url(parser: Parser) -> None:
    parser.add_argument("url", nargs="?", metavar="URL", help=_URL_HELP)


def _init(parser: Parser) -> None:
    from tecc_db.cli import source_arguments

    _url(parser)
    store = parser.add_argument_group("the store")
    store.add_argument(
        "--from",
        dest="from_",
        metavar="SOURCE",
        help="a database, file or https:// API that holds the links, and is only read",
    )
    source_arguments.add_installing(store)
    store.add_argument(
        "--keep-runs",
        type=questions.count,
        metavar="N",
        help="runs kept in the history (default: 1000)",
    )
    source_arguments.add_reading(parser)


def _import(parser: Parser) -> None:
    from tecc_db.cli import source_arguments
    from tecc_db.model.source import FILE

    parser.add_argument(
        "file", metavar="FILE", help="a topology file; docs/files.md lists the formats"
    )
    _url(parser)
    parser.add_argument("files", nargs="*", metavar="FILE", help=_FILES_HELP)
    parser.usage = "%(prog)s FILE [FILE ...] [URL] [options]"
    source_arguments.add_reading(parser, FILE)
    source_arguments.add(parser, "allow_published")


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
        from tecc_db.cli import source_arguments

        parser.add_argument("url", nargs="?", metavar="SOURCE", help=_SOURCE_HELP)
        question(parser)
        if question not in (questions.check, questions.what_if):  # whose further words are theirs
            parser.add_argument("files", nargs="*", metavar="FILE", help=_FILES_HELP)
        source_arguments.add_reading(parser)
        parser.set_defaults(is_question=True)

    return add_arguments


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
    "links": (
        "list the links as they were read, as CSV or JSON",
        _asking(lambda _: None),
        "cables.xlsx --json",
    ),
    "cuts": (
        "list what would split the network, worst first",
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
        "find the fewest or cheapest new links that remove the cuts",
        _asking(questions.suggest),
        "net.db --survive 1",
    ),
    "plan": (
        "compare the network after a change with the network now",
        _asking(questions.plan),
        "net.db --drain core1",
    ),
    "audit": (
        "judge the network against a policy, and report",
        _asking(questions.audit),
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
        formatter_class=Help,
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
    if files := vars(arguments).pop("files", None):
        _take_files(parser, arguments, files)
    first = arguments.url
    if argv[0] == "what-if" and first and os.environ.get("TECC_URL"):
        from tecc_db.adapters.addresses import is_address

        if not is_address(first):
            arguments.url, arguments.links = None, [first, *arguments.links]
    return arguments


def _take_files(parser: Parser, arguments: argparse.Namespace, files: list[str]) -> None:
    from tecc_db.adapters.addresses import kind_of
    from tecc_db.model.source import FILE

    if arguments.command == "import":  # whose URL comes last
        *files, arguments.url = arguments.url, *files
    if any(kind_of(word) != FILE for word in files):
        strays = (word for word in files if kind_of(word) != FILE)
        parser.error(f"unrecognized arguments: {' '.join(strays)}")
    arguments.with_file = [*files, *(arguments.with_file or ())]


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
