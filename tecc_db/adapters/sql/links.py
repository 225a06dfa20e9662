"""A SQL database as a source of links. Nothing here writes, or needs a table of ours."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from tecc_db.adapters.sql.connectors import connector_for
from tecc_db.adapters.sql.dialects.base import Database
from tecc_db.adapters.sql.presets import resolve_preset
from tecc_db.adapters.sql.reader import Reader, StoredNodes
from tecc_db.adapters.sql.selection import Selection, checked, resolve
from tecc_db.errors import InputError
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import NO_LINKS, Rows


class Examined(NamedTuple):
    source: SourceOptions
    selection: Selection
    warnings: list[str]


def examine(db: Database, source: SourceOptions) -> Examined:
    """Checks the settings of `init` against the database."""
    source = checked(source)
    selection = resolve(db, source)
    with db.read_only() if selection.no_capture else nullcontext():
        if source.preset:
            rows = listed_rows(db, source, selection, Progress(), details=False)
            warnings, has_links = list(rows.notes), len(rows.sources) > 0
        else:
            reader = Reader(db, selection)
            warnings, has_links = [], reader.matches_a_link()
            if not selection.no_capture:  # so that a stored doubt does not go stale unnoticed
                watched = sorted({*selection.links.watched, *reader.suspects()})
                selection = replace(selection, links=replace(selection.links, watched=watched))
    if selection.cabling and not (source.source_port or source.target_port):
        warnings.append(
            f"The links name ports ({_ports(selection)}), so the cabling rules apply, and a "
            "refresh after a change reads every row. --all-rows makes every row a link."
        )
    return Examined(source, selection, warnings if has_links else [*warnings, NO_LINKS])


def listed_rows(
    db: Database,
    source: SourceOptions,
    selection: Selection,
    progress: Progress,
    details: bool,
    stored: StoredNodes | None = None,
) -> Rows:
    if source.preset:
        return resolve_preset(source.preset, db.connection).read(source)
    reader = Reader(db, selection, stored)
    if selection.cabling:
        return replace(reader.everything(progress.advance, details=True), needs_cabling=True)
    return reader.everything(progress.advance, details)


def read_registered(
    db: Database,
    source: SourceOptions,
    installed: Selection,
    progress: Progress,
    details: bool,
    stored: StoredNodes,
    probe: bool,
) -> Rows:
    """`probe` looks for key columns whose type has changed since `init`."""
    selection = resolve(db, source, None if probe else installed.key_types, is_registered=True)
    warnings = _type_changes(installed, selection)
    if selection.cabling != installed.cabling:
        warnings.append(_cabling_change(installed, selection))
        columns = selection.links.columns.items()
        plain = {role: name for role, name in columns if role not in selection.cabling}
        links = replace(selection.links, columns=plain | installed.cabling)
        selection = replace(selection, links=links)
    # With triggers, the source is a table and its predicate calls nothing that could write.
    with db.read_only() if installed.no_capture else nullcontext():
        rows = listed_rows(db, source, selection, progress, details, stored)
    return replace(rows, warnings=(*warnings, *rows.warnings))


class SqlSource:
    """Links in a database where nothing is installed, read in one read-only transaction."""

    def __init__(self, target: Any, source: SourceOptions, schema: str | None) -> None:
        self._source = checked(source)
        self._connector = connector_for(target, schema)

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        with self._connector.connect() as db:
            db.begin(False, "", ())
            selection = resolve(db, self._source)
            if selection.tables:  # since tables are locked before the snapshot
                db.begin_again(selection.tables)
            progress.stage("Reading links")
            rows = listed_rows(db, self._source, selection, progress, details)
        return rows if self._source.merges else replace(rows, undirected=True)

    def activity(self) -> object:
        return self._connector.activity()

    def close(self) -> None:
        self._connector.close()


def _ports(selection: Selection) -> str:
    return ", ".join(name for role, name in selection.cabling.items() if role.endswith("_port"))


def _cabling_change(installed: Selection, current: Selection) -> str:
    """Only `init` changes what the rules read, since the triggers must watch those columns."""
    if not installed.cabling:
        return (
            f"The links name ports ({_ports(current)}), but were registered without the cabling "
            "rules, so a cable that is listed twice can count as two. Run `tecc init URL` to apply "
            "the rules, or `tecc init URL --all-rows` to do without."
        )
    message = "The columns that the cabling rules read have changed. Run `tecc init URL`."
    if not current.cabling:
        raise InputError(message)
    return message


def _type_changes(installed: Selection, current: Selection) -> list[str]:
    warnings = []
    for before, now in zip(installed.key_types, current.key_types, strict=True):
        if before.sql != now.sql:
            message = (
                f"A key column changed from {before.sql or 'no type'} to {now.sql or 'no type'}. "
                "Run `tecc init URL`, so that the result tables follow."
            )
            if (before.family, before.exact) != (now.family, now.exact):
                raise InputError(message)
            warnings.append(message)
    return warnings
