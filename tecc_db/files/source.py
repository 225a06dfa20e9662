"""A topology file as a source."""

from __future__ import annotations

from dataclasses import fields, replace
from pathlib import Path

from tecc_db.errors import errors_about
from tecc_db.files.draft import Draft
from tecc_db.files.links import settle
from tecc_db.files.reading import read_draft
from tecc_db.files.records import FileOptions
from tecc_db.model.progress import Progress
from tecc_db.model.provenance import Provenance
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


class FileSource:
    def __init__(self, path: str, options: SourceOptions) -> None:
        self._path = path
        self._options = options

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        progress.stage("Reading links")
        draft = read_draft(self._path, file_options(self._options))
        return listed_rows(draft, self._options, self._path)

    def activity(self) -> object:
        try:
            facts = Path(self._path).stat()
        except OSError:
            return "missing"
        return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns

    def close(self) -> None:
        pass


def file_options(options: SourceOptions) -> FileOptions:
    """Those of the options that a format's reader needs."""
    wanted = {field.name: getattr(options, field.name) for field in fields(FileOptions)}
    wanted["risk_groups"] = next(iter(options.risk_group_sources), None)
    return FileOptions(**wanted)


def listed_rows(draft: Draft, options: SourceOptions, title: str) -> Rows:
    """A draft's rows, ready for the cabling step. `title` is what messages call it."""
    with errors_about(title):
        rows = settle(draft, file_options(options))
    return replace(
        rows,
        undirected=rows.undirected and options.reciprocal != "merge",
        provenance=replace(rows.provenance or Provenance(draft.place), title=title),
    )
