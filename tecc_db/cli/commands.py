"""Each command as a call of the public API, and its outcome as output and an exit code."""

from __future__ import annotations

import io
import json
import logging
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from threading import Event, Thread
from typing import Any

import tecc_db
from tecc_db.errors import InputError
from tecc_db.wording import printable

_COMMON = ("command", "is_question", "url", "json", "name", "database", "schema")
_ALL = 2**31 - 1


def run(arguments: Namespace) -> int:
    command = arguments.command.replace("-", "_")
    options = {name: value for name, value in vars(arguments).items() if name not in _COMMON}
    logging.getLogger().addHandler(logging.NullHandler())  # drivers log each retry
    if isinstance(sys.stdout, io.TextIOWrapper):  # cron's locale may be plain ASCII
        sys.stdout.reconfigure(errors="backslashreplace")
    # An audit finds everything, and its limit only shortens the output.
    limit = options.pop("limit") if command == "audit" else None
    shown: dict[str, Any] = {} if limit is None else {"limit": limit or None}
    if options.pop("omitted", False) and not arguments.json:
        shown["omitted"] = True
    opened = _asked if "is_question" in arguments else _connected
    with (
        _early_warnings(command in ("init", "import")) as said,
        _progress(command != "watch") as progress,
        opened(arguments, options, progress) as target,
    ):
        result = _call(target, command, options, arguments.json)
    if said and not arguments.json:
        result = replace(result, warnings=tuple(w for w in result.warnings if w not in said))
    _print(command, result, arguments.json, shown)
    return 0 if getattr(result, "ok" if command == "verify" else "passed", True) else 1


def _connected(
    arguments: Namespace, options: dict[str, Any], progress: tecc_db.Progress
) -> tecc_db.Connection:
    database = arguments.database
    if options.get("from_") is not None:  # the store is SQL, so a Neo4j database is the source's
        options["database"], database = database, None
    return tecc_db.connect(
        arguments.url,
        name=arguments.name,
        database=database,
        schema=arguments.schema,
        progress=progress,
    )


def _asked(
    arguments: Namespace, options: dict[str, Any], progress: tecc_db.Progress
) -> AbstractContextManager[object]:
    """What the question is put to. Takes the source's settings out of `options`."""
    from tecc_db.api.auditing import Reports
    from tecc_db.api.reading import Place, Reading, given_or_default, take_settings

    files = ("html", "prometheus", "markdown") if arguments.command in ("audit", "plan") else ()
    reports = Reports(arguments.name, **{name: options.get(name) for name in files})
    with reports.replaced_on_failure():
        address, settings = given_or_default(arguments.url), take_settings(options)
        place = Place(address, settings, arguments.name, arguments.database, arguments.schema)
        if options.get("to") is not None:
            place, other = place.beside(options["to"])
            if other.settings.given() or other.database or not place.is_registered:
                options["to"] = Reading(other, progress)
        if not place.is_registered:
            return nullcontext(Reading(place, progress))
        place.require_no_options()
        return tecc_db.Connection(address, place.name, place.database, progress, place.schema)


@contextmanager
def _early_warnings(wanted: bool) -> Iterator[list[str]]:
    """Shows at once what is logged before anything is installed, and gives the list of it."""
    said: list[str] = []

    class Warnings(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            said.append(record.getMessage())
            print(f"Warning: {printable(said[-1])}", file=sys.stderr)

    log, handler = logging.getLogger("tecc_db"), Warnings(logging.WARNING)
    if wanted:
        log.addHandler(handler)
    try:
        yield said
    finally:
        log.removeHandler(handler)


@contextmanager
def _progress(wanted: bool) -> Iterator[tecc_db.Progress]:
    if not (wanted and sys.stderr.isatty()):
        yield tecc_db.Progress()
        return
    from tecc_db.cli.bars import Bars

    with Bars() as bars:
        yield bars


def _call(db: Any, command: str, options: dict[str, Any], as_json: bool) -> Any:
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


def _print(command: str, result: Any, as_json: bool, shown: dict[str, Any]) -> None:
    if as_json:
        # Indenting is many times slower, and only a person needs it.
        indent = 2 if sys.stdout.isatty() else None
        print(json.dumps(_document(command, result, shown), indent=indent))
    elif command == "links":
        sys.stdout.buffer.write(result.to_csv().encode())  # a file, whatever the locale is
        for warning in result.warnings:
            print(f"Warning: {printable(warning)}", file=sys.stderr)
    elif command == "audit":
        from tecc_db.cli.printing import console
        from tecc_db.report import print_audit

        print_audit(result, console(), **shown)
    else:
        from tecc_db.cli import display

        display.show(command, result)


def _document(command: str, result: Any, shown: dict[str, Any]) -> dict[str, Any]:
    match command:
        case "log":
            return {"runs": [run.to_dict() for run in result]}
        case "watch":
            return {"runs": result}
        case "uninstall":
            return {"removed": result}
    return result.to_dict(**shown)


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
