"""The one step between the rows that any source lists and the links of a network."""

from __future__ import annotations

from dataclasses import replace

from tecc_db.cabling import doubts
from tecc_db.cabling.attributes import with_attributes_of_ends
from tecc_db.cabling.columns import ROLES, names_ports
from tecc_db.cabling.identities import identified
from tecc_db.cabling.rules import Wired, as_listed, wire
from tecc_db.cabling.slips import checked_for_slips, with_shared_cable_ids
from tecc_db.errors import errors_about
from tecc_db.model import keys
from tecc_db.model.assumptions import Assumption
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


def links_of(listed: Rows, options: SourceOptions) -> Rows:
    """One row for each link. What the source assumed or recorded beside them passes through."""
    title = listed.provenance.title if listed.provenance else None
    if title is None:
        return _links(listed, options)
    with errors_about(title):
        links = _links(listed, options, is_typed=True)
    return replace(links, warnings=tuple(f"{title}: {warning}" for warning in links.warnings))


def _links(listed: Rows, options: SourceOptions, *, is_typed: bool = False) -> Rows:
    """What `is_typed` is a file or a table in memory, for whose ids no database vouches."""
    if listed.needs_cabling:
        listed = identified(listed)
    wired = _wired(listed) if listed.needs_cabling else as_listed(listed)
    links = with_attributes_of_ends(listed, wired)
    if is_typed:
        links = checked_for_slips(listed, with_shared_cable_ids(links))
    assumed = _assumptions(listed, wired._replace(rows=links), options)
    return replace(links, assumptions=(*links.assumptions, *assumed))


def _wired(listed: Rows) -> Wired:
    wired = wire(listed)
    rows = wired.rows
    is_whole = len(rows.sources) == len(listed.sources)
    if listed.has_ids or names_ports(listed.link_details) or is_whole:
        return wired
    handles = keys.ordinal_ids(rows.sources.fill_null(""), rows.targets.fill_null(""))
    return wired._replace(rows=replace(rows, link_handles=handles))


def _assumptions(listed: Rows, wired: Wired, options: SourceOptions) -> list[Assumption]:
    """The doubts about all that the rules have not settled."""
    roles = (*wired.unclear, *doubts.PARTLY_READ) if listed.needs_cabling else ROLES
    titled = {listed.titles.get(role, role): role for role in roles if role in listed.link_details}
    unsettled = {title: listed.link_details[role] for title, role in titled.items()}
    if not (unsettled or listed.unread or wired.kinds.any()):
        return []
    links = doubts.Links(wired, merges=options.merges)
    read = titled if listed.needs_cabling else {}
    assumptions = [
        *doubts.doubts_about(unsettled | listed.unread, links, options.where, read),
        *doubts.doubts_about_tunnels(links, listed.link_details.get("risk_groups")),
    ]
    return [*assumptions, *doubts.together(assumptions)]
