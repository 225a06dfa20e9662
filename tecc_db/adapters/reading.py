"""The one way from any source to its links."""

from __future__ import annotations

from dataclasses import replace

from tecc_db.adapters.protocol import Links
from tecc_db.cabling import links_of
from tecc_db.model.handles import with_numbers
from tecc_db.model.listed import joined_groups
from tecc_db.model.progress import Progress
from tecc_db.model.source import FURTHER_GROUPS, SourceOptions
from tecc_db.model.topology import Rows


def read_links(source: Links, options: SourceOptions, progress: Progress, details: bool) -> Rows:
    """A source's links. Every reading passes through here, and so through the cabling step."""
    links = links_of(_with_groups_joined(source.read_rows(progress, details)), options)
    return with_numbers(links) if links.numbered else links


def _with_groups_joined(rows: Rows) -> Rows:
    details = dict(rows.link_details)
    if further := [details.pop(name) for name in list(details) if name.startswith(FURTHER_GROUPS)]:
        details["risk_groups"] = joined_groups([details["risk_groups"], *further])
    return replace(rows, link_details=details)
