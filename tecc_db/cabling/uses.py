"""Rows that carry no traffic: by their status, their purpose, their ports or a placeholder."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.ports import Kind
from tecc_db.cabling.reports import Reports, distinct, some, text_of
from tecc_db.cabling.vocabulary import (
    PLACEHOLDERS,
    REASONS,
    WEAK_PLACEHOLDERS,
    Use,
    is_date,
    is_false,
    is_true,
    purpose_of,
    spellings,
    statuses_of,
)
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.model import keys
from tecc_db.model.topology import Rows

_STATUSES = ("status", "oper_status", "admin_status", "source_status", "target_status")
_FLAGS = {
    "planned": Use.PLANNED,
    "disabled": Use.DOWN,
    "retired": Use.RETIRED,
    **dict.fromkeys(("management", "source_management", "target_management"), Use.MANAGEMENT),
}
_PURPOSES = ("type", "purpose", "source_type", "target_type")
_JUDGED = frozenset([*_STATUSES, *_FLAGS, *_PURPOSES, "state", "active", "retired_at"])
_OUT_OF_BAND = r"(^|[^a-z])(oobm?|out.?of.?band|mgmt|management)(sw|switch)?([^a-z]|$)"


class Stated(NamedTuple):
    """What the rows' own columns say of them."""

    uses: Ints
    unclear: list[str]  # the roles of columns that hold words which were not understood
    warnings: list[str]


def stated_uses(rows: Rows) -> Stated:
    uses, unclear, warnings = np.zeros(len(rows.sources), np.int64), [], []
    for role in rows.link_details:
        if role not in _JUDGED:
            continue
        values, codes = distinct(text_of(rows, role))
        verdicts = np.array(_verdicts(role, values), np.int64)
        unknown = verdicts == Use.DOUBTFUL
        # Beside "connected", another word means something else. A state may be Texas.
        if unknown.any() and (role not in _STATUSES or Use.LIVE not in verdicts):
            verdicts[unknown] = Use.UNSAID
            unclear.append(role)
            if role in _STATUSES:
                words = some(sorted(repr(values[at]) for at in np.flatnonzero(unknown)))
                warnings.append(
                    f"Links whose status is not understood count as working ({words}). "
                    "Write planned, retired or down for those that are not."
                )
        elif role == "active" and Use.UNSAID in verdicts and Use.DOWN not in verdicts:
            unclear.append(role)  # beside ticks alone, a blank may be the no
        uses = np.maximum(uses, verdicts[codes])
    return Stated(uses, unclear, warnings)


def _verdicts(role: str, values: list[str]) -> list[Use]:
    if role in _FLAGS:
        return [
            _FLAGS[role] if is_true(value) else Use.UNSAID if is_false(value) else Use.DOUBTFUL
            for value in values
        ]
    if role == "retired_at":
        return [Use.RETIRED if is_date(value) else Use.UNSAID for value in values]
    if role not in _PURPOSES:
        return statuses_of(values)
    purposes = [purpose_of(value) for value in values]
    # One purpose for all is a power grid, or a management network.
    is_shared = role in ("type", "purpose") and len(set(purposes)) == 1
    return [Use.UNSAID] * len(values) if is_shared else purposes


def may_hold_placeholders(rows: Rows) -> bool:
    """A quick look, so that a bare graph is not slowed by the rules."""
    words = spellings(PLACEHOLDERS)
    cases = (str.lower, str.upper, str.title, str.capitalize)
    written = pa.array({case(word) for word in words for case in cases}, keys.TEXT)
    ends = (end for end in (rows.sources, rows.targets) if end.type == keys.TEXT)
    return any(pc.any(pc.is_in(end, written)).as_py() for end in ends)


def leave_out_placeholders(reports: Reports) -> None:
    """Every "unknown" bears one name, and so would join into a hub that does not exist."""
    names = pc.utf8_lower(pc.utf8_trim_whitespace(reports.names))

    def among(words: list[str]) -> Mask:
        return keys.to_mask(pc.is_in(names, pa.array(words, keys.TEXT)))

    undeclared = np.arange(len(names)) >= reports.declared
    if reports.has_ports:
        with_port = np.zeros(len(names) + 1, np.bool_)
        with_port[reports.ends[reports.of_ports(lambda port: port.kind) != Kind.NONE]] = True
        nodes = among(spellings(PLACEHOLDERS)) | (among(spellings(WEAK_PLACEHOLDERS)) & undeclared)
        nodes |= among(["na", "0"]) & undeclared & ~with_port[:-1]
    else:
        nodes = among(spellings(PLACEHOLDERS)) & undeclared
    reports.is_no_node |= nodes
    near, far = reports.at_ends(nodes)
    reports.keep_nodes(reports.ends[:, (near | far) & reports.kept])
    reports.leave_out(near | far, "an end is a placeholder, not a device")


def management_ends(reports: Reports) -> Mask:
    """Ports that are named for management, and those such as eth0 where the rest shows it."""
    managed = reports.of_ports(lambda port: port.use) == Use.MANAGEMENT
    live = reports.whole

    def devices_with(ends: Mask) -> Mask:
        found = np.zeros(len(reports.handles), np.bool_)
        found[reports.ends[ends & live]] = True
        return found

    def beside(names: tuple[str, ...], ends: Ints | Mask) -> Mask:
        has_name = reports.of_ports(lambda port: port.name in names) == 1
        return has_name & reports.at_ends(devices_with(ends == 1))

    # Cumulus Linux calls its switch ports swp1, SONiC Ethernet4, and most others 1/1 or ge-0/0/0.
    heard = reports.ports_named(r"^(swp|Ethernet)\d+(s\d)?$")
    # A Linux host's eth1 may be spelled Ethernet1 by a neighbour, but not by itself.
    heard[1] &= reports.of_ports(lambda port: port.family == "swp")[1] == 1
    slotted = reports.ports_named(r"\d/c?\d") & ~managed
    managed |= beside(("eth0",), heard | slotted) | beside(("em0", "em1"), slotted)
    # Beside Gi1/0/1, Gi0/0 is on no card, and so is a bare Gi0 beside Gi0/1.
    stacked = reports.of_ports(lambda port: len(port.numbers) == 3 and port.numbers[0] > 0)
    ethernet = reports.of_ports(lambda port: "ethernet" in port.family or "gig" in port.family)
    managed |= beside(("gigabitethernet0/0",), stacked & ethernet)
    managed |= beside(("gigabitethernet0", "fastethernet0"), slotted & (ethernet == 1))
    # On a server or a router these may be either. A switch that reaches nothing else tells.
    firsts = ("eth0", "em0", "gigabitethernet0", "gigabitethernet0/0", "fastethernet0")
    first = reports.of_ports(lambda port: port.name in firsts) == 1
    serves_only = devices_with(managed[::-1]) & ~devices_with(~(managed | first)[::-1] & ~managed)
    out_of_band = serves_only | reports.named(_OUT_OF_BAND) | reports.with_role(_OUT_OF_BAND)
    has_others = reports.at_ends(devices_with(~first & ~managed))
    return managed | (first & has_others & reports.at_ends(out_of_band)[::-1])


def leave_out_by_use(reports: Reports, uses: Ints, wanted: tuple[Use, ...]) -> None:
    for use in wanted:
        rows = (uses == use) & reports.kept
        if use < Use.MANAGEMENT:  # what only such a link leads to is cut off, not gone
            reports.keep_nodes(reports.ends[:, rows])
        reports.leave_out(rows, REASONS[use])


def drop_suppliers(reports: Reports, served: Mask) -> None:
    """A power strip or a console server with no link of its own is not cut off: it is no node."""
    served = served & (reports.of_ports(lambda port: port.supplies) == 0)
    linked = reports.stays.copy()
    linked[reports.ends[:, reports.whole]] = True
    ends = reports.ends[served[::-1] & ~served & (reports.ends != NONE)]
    reports.is_no_node[ends[~linked[ends]]] = True
