"""Puts a report in its file."""

from __future__ import annotations

import os

from tecc_db.atomic import write_atomically
from tecc_db.errors import InputError

FilePath = str | os.PathLike[str]


def save(path: FilePath, report: str | bytes) -> None:
    data = report.encode(errors="backslashreplace") if isinstance(report, str) else report
    try:
        write_atomically(path, data)
    except OSError as error:
        raise InputError(
            f"The report {os.fspath(path)!r} could not be written: {error.strerror or error}. "
            "Name a file in a folder that exists, has room, and that you may write to."
        ) from error
