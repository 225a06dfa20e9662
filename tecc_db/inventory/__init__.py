"""Network inventories as graphs: one set of rules for NetBox and Nautobot, however they are read.

A reader fills the tables of `records`. `wiring` finds the ways on from each port, `trace` follows
them from interface to interface, and `graph` makes links and nodes of the routes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tecc_db.model.progress import Progress
    from tecc_db.model.source import SourceOptions
    from tecc_db.model.topology import Rows


def read_api(url: str, source: SourceOptions, progress: Progress) -> Rows:
    """The network of the NetBox or Nautobot whose front page is at `url`."""
    from tecc_db.inventory.rest.reading import read  # the SQL presets need no HTTP client

    return read(url, source, progress)
