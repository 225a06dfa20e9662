"""The one way from any source to its links."""

from __future__ import annotations

from dataclasses import replace

from tecc_db.adapters.further_columns import telling
from tecc_db.adapters.protocol import Links
from tecc_db.cabling import links_of
from tecc_db.model import keys
from tecc_db.model.handles import with_numbers
from tecc_db.model.listed import joined_groups
from tecc_db.model.progress import Progress
from tecc_db.model.provenance import Provenance
from tecc_db.model.source import FURTHER_GROUPS, SourceOptions
from tecc_db.model.topology import SPARE, Rows


def read_links(source: Links, options: SourceOptions, progress: Progress, details: bool) -> Rows:
    """A source's links. Every reading passes through here, and so through the cabling step."""
    listed = _with_groups_joined(source.read_rows(progress, details))
    if details and listed.provenance is None:
        listed = replace(listed, provenance=_by_id(listed))
    links = _with_spares_apart(links_of(listed, options))
    links = replace(links, telling_columns=tuple(telling(listed.unread)))
    return with_numbers(links) if links.numbered else links


def _by_id(rows: Rows) -> Provenance:
    """A database's rows have no numbers."""
    handles, ids, noun = rows.link_handles, rows.link_keys, "id" if rows.has_ids else "row"

    def place(row: int) -> str:
        known = handles if ids is None or not ids[row].is_valid else ids
        return f"{noun} {keys.to_text(known[row : row + 1])[0].as_py() or 'with a NULL end'}"

    return Provenance(place)


def _with_spares_apart(rows: Rows) -> Rows:
    attributes = dict(rows.node_attributes)
    spare = [name for name in attributes if name.startswith(SPARE)]
    spares = {name.removeprefix(SPARE): attributes.pop(name) for name in spare}
    return replace(rows, node_attributes=attributes, spare_attributes=spares)


def _with_groups_joined(rows: Rows) -> Rows:
    details = dict(rows.link_details)
    if further := [details.pop(name) for name in list(details) if name.startswith(FURTHER_GROUPS)]:
        details["risk_groups"] = joined_groups([details["risk_groups"], *further])
    return replace(rows, link_details=details)
