"""The REST API of an inventory as a source."""

from __future__ import annotations

import time
from dataclasses import replace

from tecc_db.errors import InputError
from tecc_db.inventory import read_api
from tecc_db.model.progress import Progress
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows

# An API gives no sign of change, so a watcher reads it once in this many seconds at most.
API_PAUSE = 10


class ApiSource:
    def __init__(self, url: str, options: SourceOptions) -> None:
        if not options.preset:
            raise InputError("Say whose API that is: --preset netbox or --preset nautobot.")
        self._url = url
        self._options = options

    def read_rows(self, progress: Progress, details: bool = False) -> Rows:
        rows = read_api(self._url, self._options, progress)
        return replace(rows, undirected=self._options.reciprocal != "merge")

    def activity(self) -> object:
        return time.monotonic() // API_PAUSE

    def close(self) -> None:
        pass
