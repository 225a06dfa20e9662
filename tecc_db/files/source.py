"""Topology files as a source, and the way from any table's draft to its listed rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from tecc_db.errors import InputError, errors_about
from tecc_db.files.choices import chosen, require_ignored_columns
from tecc_db.files.draft import Draft
from tecc_db.files.joining import joined
from tecc_db.files.link_list_reader import MISSHAPEN, damaged
from tecc_db.files.links import settle
from tecc_db.files.node_table import with_node_table
from tecc_db.files.reading import read_draft
from tecc_db.files.records import FileOptions
from tecc_db.model.annex import with_annex
from tecc_db.model.progress import Progress
from tecc_db.model.provenance import Provenance
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows
from tecc_db.wording import listed


class FileSource:
    """One file, or several files and sheets that make one network."""

    def __init__(self, path: str, options: SourceOptions, nodes: Any) -> None:
        self._paths = list(dict.fromkeys([path, *options.more_files]))
        self._options = options
        self._nodes = nodes

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        progress.stage("Reading links")
        options, sheets = file_options(self._options), self._options.sheets
        tables = [
            (
                f"{path} (sheet {sheet})" if len(sheets) > 1 else path,
                read_draft(path, replace(options, sheet=sheet)),
            )
            for path in self._paths
            for sheet in sheets or [None]
        ]
        return listed_rows(tables, self._options, self._nodes)

    def activity(self) -> object:
        return [_version(path) for path in (*self._paths, self._options.node_table) if path]

    def close(self) -> None:
        pass


def _version(path: str) -> object:
    try:
        facts = Path(path).stat()
    except OSError:
        return "missing"
    return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def file_options(options: SourceOptions) -> FileOptions:
    """Those of the options that a format's reader needs."""
    wanted = {field.name: getattr(options, field.name) for field in fields(FileOptions)}
    wanted["risk_groups"] = next(iter(options.risk_group_sources), None)
    return FileOptions(**wanted)


def listed_rows(tables: Sequence[tuple[str, Draft]], options: SourceOptions, nodes: Any) -> Rows:
    """The rows of these drafts, ready for the cabling step. Each draft comes with its title."""
    titles = [title for title, _ in tables]
    title = listed(titles[:2], len(titles))
    with errors_about(title):
        require_ignored_columns([draft for _, draft in tables], options)
    if nodes is not None and options.node_table:
        raise InputError("Give `nodes` or `node_table`, not both.")
    if (nodes := options.node_table if nodes is None else nodes) is not None:
        tables = [(own, with_node_table(draft, nodes, options)) for own, draft in tables]
    else:
        options.refuse(("node_id",), "names a column of --node-table. Add one.")
    parts = []
    for own, draft in tables:
        with errors_about(own):
            parts.append((own, chosen(draft, options)))
    with errors_about(title):
        draft = joined(parts, options.all_rows) if len(parts) > 1 else parts[0][1]
        if not draft.row_count and any(draft.row_count for _, draft in tables):
            raise InputError("no row meets --where. Check the values that it names.")
        rows = settle(draft, file_options(options)) if draft.annex is None else _final(draft)
    return replace(
        rows,
        undirected=rows.undirected and (options.reciprocal != "merge" or draft.annex is not None),
        numbered=draft.numbered,
        provenance=replace(rows.provenance or Provenance(draft.place), title=title),
    )


def _final(draft: Draft) -> Rows:
    rows = settle(draft, FileOptions(all_rows=True))
    try:
        return with_annex(rows, draft.annex or {})
    except MISSHAPEN as error:
        raise damaged(error) from None
