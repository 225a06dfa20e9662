"""The one step between the rows that any source lists and the links of a network."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from tecc_db.cabling.attributes import with_attributes_of_ends
from tecc_db.cabling.columns import ROLES, names_ports
from tecc_db.cabling.rules import Wired, wire
from tecc_db.cabling.slips import checked_for_slips
from tecc_db.errors import errors_about
from tecc_db.model import keys
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows


def links_of(listed: Rows, options: SourceOptions) -> Rows:
    """One row for each link. What the source assumed or recorded beside them passes through."""
    title = listed.provenance.title if listed.provenance else None
    if title is None:
        return _links(listed)
    with errors_about(title):
        links = checked_for_slips(listed, _links(listed))
    return replace(links, warnings=tuple(f"{title}: {warning}" for warning in links.warnings))


def _links(listed: Rows) -> Rows:
    if listed.needs_cabling:
        return with_attributes_of_ends(listed, _wired(listed))
    details = {role: data for role, data in listed.link_details.items() if role not in ROLES}
    return with_attributes_of_ends(listed, Wired(replace(listed, link_details=details)))


def _wired(listed: Rows) -> Wired:
    numbers = pa.array(np.arange(len(listed.sources)))
    rows, renamed = wire(replace(listed, link_details={**listed.link_details, "row": numbers}))
    details = dict(rows.link_details)
    kept = details.pop("row").to_numpy()
    handles = rows.link_handles
    if not (listed.has_ids or names_ports(listed.link_details) or len(kept) == len(numbers)):
        handles = keys.ordinal_ids(rows.sources.fill_null(""), rows.targets.fill_null(""))
    links = replace(
        rows,
        link_handles=handles,
        link_details=details,
        unread={name: column.take(kept) for name, column in listed.unread.items()},
        provenance=listed.provenance and listed.provenance.take(kept),
        needs_cabling=False,
    )
    return Wired(links, renamed)
