"""From a draft to listed rows: the checks, and the rows that stand for several links."""

from __future__ import annotations

from tecc_db.cabling import ROLES
from tecc_db.errors import InputError, near_matches
from tecc_db.files import checks
from tecc_db.files.draft import ENDS, Draft
from tecc_db.files.headers import find
from tecc_db.files.namesakes import part_namesakes
from tecc_db.files.packed_ends import split_ends
from tecc_db.files.records import FileOptions
from tecc_db.files.repeats import expand_counts, expand_terminations, read_direction
from tecc_db.model import keys
from tecc_db.model.provenance import Provenance
from tecc_db.model.topology import Rows

_STEPS = (expand_terminations, part_namesakes, read_direction, expand_counts)
_USED_UP = ("count", "namespace")  # the step that reads one of these takes it away


def settle(draft: Draft, options: FileOptions) -> Rows:
    """The draft's rows as the cabling step takes them."""
    draft = checks.checked(draft)
    if not options.all_rows:
        draft = split_ends(draft, chosen=bool(options.source and options.target))
        for step in _STEPS:
            draft = step(draft)
    _require_attributes(draft, options)
    columns = draft.columns
    details = {
        role: column
        for role, column in columns.items()
        if role in (*ROLES, "risk_groups") or ":" in role
    }
    if "link_name" in columns:
        details["name"] = columns["link_name"]
    unused = {draft.titles[role]: columns[role] for role in _USED_UP if role in columns}
    handles = columns.get("id")
    if handles is None:
        handles = keys.ordinal_ids(*(columns[end].fill_null("") for end in ENDS))
    return Rows(
        handles,
        columns["source"],
        columns["target"],
        draft.nodes.ids,
        link_details=details,
        node_details={
            name: column
            for name, column in draft.nodes.details.items()
            if checks.unless_empty(column) is not None
        },
        node_attributes=draft.nodes.attributes,
        warnings=draft.warnings,
        omissions=draft.omissions,
        unread=draft.unread | unused,
        assumptions=draft.assumptions,
        needs_cabling=not options.all_rows,
        undirected=draft.undirected,
        has_ids="id" in columns,
        titles=draft.titles,
        provenance=Provenance(draft.place),
    )


def _require_attributes(draft: Draft, options: FileOptions) -> None:
    of_ends = (role.partition(":")[2] for role in draft.columns if ":" in role)
    known = [*draft.nodes.attributes, *dict.fromkeys(of_ends)]
    for wanted in options.attributes:
        if find(known, wanted) is None:
            raise InputError(
                f"no node has the attribute {wanted!r} for --attribute."
                f"{near_matches(wanted, known)} In a table, it is a pair of columns such as "
                f"{wanted}_a and {wanted}_b."
            )
