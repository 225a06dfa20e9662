"""Each command as a call of the public API, and its outcome as output and an exit code."""

from __future__ import annotations

import io
import json
import logging
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread
from typing import Any

import tecc_db
from tecc_db.cli.arguments import is_sqlite_file
from tecc_db.errors import InputError

_COMMON = ("command", "url", "json", "name", "database", "schema")
_FILE_OPTIONS = (
    *("format", "source", "target", "id", "link_name", "risk_groups"),
    *("delimiter", "encoding", "sheet", "header", "reciprocal", "state"),
    *("provider_networks", "source_port", "target_port", "all_rows"),
)
_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".graphml", ".gml", ".json", ".gz", ".edges")
_ALL = 2**31 - 1


def run(arguments: Namespace) -> int:
    command = arguments.command.replace("-", "_")
    options = {name: value for name, value in vars(arguments).items() if name not in _COMMON}
    logging.getLogger().addHandler(logging.NullHandler())  # drivers log each retry
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may be plain ASCII
        sys.stdout.reconfigure(errors="backslashreplace")
    if command == "audit":
        return _audit(arguments, options)
    with _connected(arguments) as db:
        result = _call(db, command, options, arguments.json)
    if arguments.json:
        _print_json(_document(command, result))
    else:
        from tecc_db.cli import display

        display.show(command, result)
    return 1 if command == "verify" and not result.ok else 0


@contextmanager
def _connected(arguments: Namespace) -> Iterator[tecc_db.Connection]:
    with (
        _progress(arguments.command != "watch") as progress,
        tecc_db.connect(
            arguments.url,
            name=arguments.name,
            database=arguments.database,
            schema=arguments.schema,
            progress=progress,
        ) as db,
    ):
        yield db


@contextmanager
def _progress(wanted: bool) -> Iterator[tecc_db.Progress | None]:
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from tecc_db.cli.bars import Bars

    with Bars() as bars:
        yield bars


def _call(db: tecc_db.Connection, command: str, options: dict[str, Any], as_json: bool) -> Any:
    limit = options.get("limit")
    match command:
        case "import":
            return db.import_file(options.pop("file"), **options)
        case "watch":
            return _watch(db, options)
        case "log":
            return db.log() if limit is None else db.log(limit or _ALL)
        case "cuts":
            default = None if as_json else 50
            return db.cuts(**{**options, "limit": default if limit is None else limit or None})
        case "what_if":
            return db.what_if(options.pop("links"), **options)
        case "uninstall":
            if not options["yes"] and sys.stdin.isatty() and sys.stderr.isatty():
                _confirm("Remove tecc_db's results, history and triggers? Your links stay.")
            return db.uninstall()
    return getattr(db, command)(**options)


def _document(command: str, result: Any) -> dict[str, Any]:
    match command:
        case "log":
            return {"runs": [run.to_dict() for run in result]}
        case "watch":
            return {"runs": result}
        case "uninstall":
            return {"removed": result}
    return result.to_dict()


def _print_json(document: dict[str, Any]) -> None:
    # Indenting is many times slower, and only a person needs it.
    print(json.dumps(document, indent=2 if sys.stdout.isatty() else None))


def _confirm(question: str) -> None:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was removed. Answer y, or add --yes.")


def _watch(db: tecc_db.Connection, options: dict[str, Any]) -> int:
    from tecc_db.cli.display import run_line

    log, handler = logging.getLogger("tecc_db"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    stop = Event()

    def finish_the_run(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second signal does not wait
        # From another thread, since this one may be interrupted while holding the event's lock.
        Thread(target=stop.set).start()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, finish_the_run)
    return db.watch(
        **options,
        on_run=lambda run: log.info("%s", " ".join([run_line(run), *run.warnings])),
        stop=stop,
    )


def _audit(arguments: Namespace, options: dict[str, Any]) -> int:
    limit = options.pop("limit")
    if _is_topology_file(arguments.url or os.environ.get("TECC_URL", "")):
        path = arguments.url or os.environ["TECC_URL"]
        result = tecc_db.audit_file(path, name=arguments.name, **options)
    else:
        for name in _FILE_OPTIONS:
            if options.pop(name) is not None:
                raise InputError(
                    f"--{name.replace('_', '-')} is for auditing a file. A database keeps its "
                    "own history, and takes its settings from `tecc init`."
                )
        with _connected(arguments) as db:
            result = db.audit(**options)
    limits = {} if limit is None else {"limit": limit or None}
    if arguments.json:
        _print_json(result.to_dict(**limits))
    else:
        from tecc_db.cli.printing import console
        from tecc_db.report import print_audit

        print_audit(result, console(), **limits)
    return 0 if result.passed else 1


def _is_topology_file(address: str) -> bool:
    if not address or "://" in address or is_sqlite_file(address):
        return False
    if address.lower().endswith(_FILE_SUFFIXES):
        return True
    return Path(address).exists() and not address.endswith((".db", ".sqlite", ".sqlite3"))
