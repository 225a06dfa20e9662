"""The rules in their order, and the rows that remain."""

from __future__ import annotations

import json
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling import uses as by_use
from tecc_db.cabling.columns import ROLES, names_ports
from tecc_db.cabling.devices import complete_cut_names, unify_devices
from tecc_db.cabling.matching import match_cables, match_twin_ids
from tecc_db.cabling.overlays import (
    group_shared_ports,
    leave_out_other_protocols,
    leave_out_overlays,
    leave_out_riders,
    protocols_of,
    virtual_rows,
)
from tecc_db.cabling.passive import trace_passives
from tecc_db.cabling.ports import Kind
from tecc_db.cabling.reports import Reports, number_pairs, typed_as, with_nodes
from tecc_db.cabling.vocabulary import VIRTUAL_TYPE, Use
from tecc_db.core import ragged
from tecc_db.core.graph import NONE, Ints
from tecc_db.core.ragged import Ragged
from tecc_db.model import keys
from tecc_db.model.listed import group_names
from tecc_db.model.omissions import Omission
from tecc_db.model.provenance import LeftOut, Provenance
from tecc_db.model.topology import Rows

REPEAT = "another row reports the same cable"
_HOW_TO_CHECK = (
    "`tecc links` shows how each row was read. Pass --all-rows only if every row is a working "
    "cable of its own."
)
_NO_CABLE = (Use.PLANNED, Use.RETIRED, Use.RELATION, Use.POWER, Use.CONSOLE)
_NO_TRAFFIC = (Use.MANAGEMENT, Use.STACK_POWER, Use.HEARTBEAT, Use.DOWN, Use.DOUBTFUL)


class Wired(NamedTuple):
    """The links that the rules made of listed rows, and what later steps need to know of them."""

    rows: Rows
    # For each link, the listed rows that say something about it: its own, and its bundle's.
    rows_about: Ragged
    kinds: Ints  # for each link, whether it is known to be `Kind.PHYSICAL` or `Kind.VIRTUAL`
    unclear: tuple[str, ...] = ()  # the roles of columns with words that were not understood
    renamed: tuple[pa.Array, pa.Array] | None = None  # handles of nodes, and their replacements


def as_listed(rows: Rows) -> Wired:
    """Every row is a link."""
    count = len(rows.sources)
    links = replace(rows, link_details=_other_details(rows), unread={}, needs_cabling=False)
    return Wired(links, Ragged(np.arange(count + 1), np.arange(count)), np.zeros(count, np.int8))


def wire(rows: Rows, *, polled: bool = False) -> Wired:
    """One row for each working cable. `link_details` holds the columns under their `ROLES`.

    A link keeps the least id among its rows. Links with ports between two devices all point one
    way, so that no later merging of opposite rows joins them. Rows with a missing end pass through.

    Rows are `polled` if a monitoring system made them. It knows which device is which, but may
    have guessed the far port.
    """
    uses, unclear, warnings = by_use.stated_uses(rows)
    rows = replace(rows, warnings=(*rows.warnings, *warnings))
    protocols = protocols_of(rows)
    is_bare = not names_ports(rows.link_details) and uses.max(initial=0) <= Use.LIVE
    is_bare = is_bare and protocols is None and not typed_as(rows, VIRTUAL_TYPE).any()
    is_bare = is_bare and not (rows.has_ids and len(keys.duplicates(rows.link_handles)))
    if not len(uses) or (is_bare and not by_use.may_hold_placeholders(rows)):
        return as_listed(rows)._replace(unclear=tuple(unclear))
    reports = Reports(rows)
    port_uses = reports.of_ports(lambda port: port.use)
    uses = np.maximum(uses, port_uses.max(axis=0))
    by_use.leave_out_by_use(reports, uses, _NO_CABLE)
    if not polled:
        by_use.leave_out_placeholders(reports)
    served = port_uses >= Use.MANAGEMENT
    if reports.has_ports:
        if not polled:
            complete_cut_names(reports)
            unify_devices(reports)
            trace_passives(reports, uses)
        managed = by_use.management_ends(reports)
        served |= managed
        uses = np.maximum(uses, managed.any(axis=0) * Use.MANAGEMENT)
        _join_reports(reports, uses, match_cables(reports, unsure=polled & (uses <= Use.LIVE)))
        leave_out_overlays(reports)
        group_shared_ports(reports)
    else:
        _join_twins(reports, uses)
    if protocols is not None:
        leave_out_other_protocols(reports, protocols)
    by_use.drop_suppliers(reports, served)
    about = _rows_about_links(reports)
    links = replace(_remaining(reports), provenance=_provenance(reports, about))
    return Wired(links, about, _kinds(reports), tuple(unclear), _renamed(reports))


def _join_reports(reports: Reports, uses: Ints, cable_of: Ints) -> None:
    by_use.leave_out_by_use(reports, _uses_of_cables(reports, uses, cable_of), _NO_TRAFFIC)

    rows = np.flatnonzero(reports.kept)
    rows = rows[np.argsort(reports.ranks[rows])[::-1]]
    least = np.arange(reports.count)
    least[cable_of[rows]] = rows
    repeats = reports.kept & (least[cable_of] != np.arange(reports.count))
    reports.heirs.append((np.flatnonzero(repeats), least[cable_of[repeats]]))
    _take_best_ports(reports, *reports.heirs[-1])
    reports.leave_out(repeats, REPEAT)


def _join_twins(reports: Reports, uses: Ints) -> None:
    cable_of = match_twin_ids(reports)
    _join_reports(reports, uses, cable_of)
    # Two links that were each listed from both ends must not be taken for each other's mirror.
    joined = np.flatnonzero(np.bincount(cable_of) > 1)
    ends = reports.ends[:, joined]
    is_backward = keys.to_mask(pc.greater(*map(reports.names.take, ends)))
    reports.ends[:, joined] = np.where(is_backward, ends[::-1], ends)
    leave_out_riders(reports)


def _rows_about_links(reports: Reports) -> Ragged:
    """Follows each row to the rows that came to stand for it, and to those that stand for these."""
    rows = holders = np.arange(reports.count)
    for parts, wholes in reports.heirs:
        heirs = Ragged.grouped(parts, wholes, reports.count).take(holders)
        rows, holders = np.append(rows, rows[heirs.owners]), np.append(holders, heirs.values)
    pairs = ragged.distinct((holders * reports.count + rows)[reports.kept[holders]])
    holders, rows = np.divmod(pairs, reports.count)
    return Ragged(ragged.starts(np.bincount(holders, minlength=reports.count)[reports.kept]), rows)


def _provenance(reports: Reports, about: Ragged) -> Provenance | None:
    """A repeated report belongs to its link. Any other row that was left out belongs to none."""
    if (listed := reports.rows.provenance) is None:
        return None
    left_out = [entry for entry in reports.left_out if entry.reason != REPEAT]
    belongs = np.ones(reports.count, np.bool_)
    for entry in left_out:
        belongs[entry.rows] = False
    # A row whose link was left out later, such as a leg through a panel, goes with that link.
    stands_for = np.arange(reports.count)
    for parts, wholes in reversed(reports.heirs):
        stands_for[parts[belongs[parts]]] = stands_for[wholes[belongs[parts]]]
    is_part = np.zeros(reports.count, np.bool_)
    is_part[about.values] = True
    followers = np.flatnonzero(belongs & ~is_part)
    left_out = [
        LeftOut(reason, np.union1d(rows, followers[np.isin(stands_for[followers], rows)]))
        for reason, rows in left_out
    ]
    own = belongs[about.values]
    starts = ragged.starts(ragged.totals(about.owners, own, len(about.lengths)))
    rows_of_links = pa.LargeListArray.from_arrays(starts, pa.array(about.values[own], pa.int64()))
    return replace(listed, rows_of_links=rows_of_links, left_out=(*listed.left_out, *left_out))


def _kinds(reports: Reports) -> Ints:
    ports = reports.of_ports(lambda port: port.kind)
    physical = np.isin(ports, (Kind.PHYSICAL, Kind.ADDRESS)).any(axis=0)
    kinds = np.select([virtual_rows(reports), physical], [Kind.VIRTUAL, Kind.PHYSICAL], Kind.NONE)
    return kinds[reports.kept]


def _renamed(reports: Reports) -> tuple[pa.Array, pa.Array] | None:
    moved = np.flatnonzero(reports.same_as != np.arange(len(reports.handles)))
    if not len(moved):
        return None
    return reports.handles.take(moved), reports.handles.take(reports.same_as[moved])


def _uses_of_cables(reports: Reports, uses: Ints, cable_of: Ints) -> Ints:
    """A cable is down if one end has nothing else to say, and for management if any row says so."""
    rows = np.flatnonzero(reports.kept)
    best = np.full((2, reports.count), len(Use))
    reporter = (reports.ends[0] > reports.ends[1]).astype(np.int64)
    np.minimum.at(best, (reporter[rows], cable_of[rows]), uses[rows])
    of_cables = np.where(best == len(Use), Use.UNSAID, best).max(axis=0)
    of_cables[cable_of[rows[uses[rows] == Use.MANAGEMENT]]] = Use.MANAGEMENT
    return np.maximum(uses, of_cables[cable_of])


def _take_best_ports(reports: Reports, repeats: Ints, heirs: Ints) -> None:
    """A device knows its own port's name, where its neighbour may have heard an address."""
    physical = reports.of_ports(lambda port: port.kind) == Kind.PHYSICAL
    side = (reports.ends[0][repeats] != reports.ends[0][heirs]).astype(np.int64)
    better = physical[0][repeats] & ((side == 1) | ~physical[0][heirs])
    order = np.argsort(reports.ranks[repeats[better]])[::-1]
    repeats, heirs, side = (array[better][order] for array in (repeats, heirs, side))
    for array in (reports.port_codes, reports.port_places):
        array[side, heirs] = array[0][repeats]


def _other_details(rows: Rows) -> dict[str, pa.Array]:
    return {name: column for name, column in rows.link_details.items() if name not in ROLES}


def _remaining(reports: Reports) -> Rows:
    rows, kept = reports.rows, np.flatnonzero(reports.kept)
    details = _other_details(rows)
    if reports.groups or "risk_groups" in details:
        details["risk_groups"] = _risk_groups(reports)
    details = {name: column.take(kept) for name, column in details.items()}
    if reports.has_ports:
        _point_one_way(reports, kept)
        names = [keys.to_text(details["name"])] if "name" in details else []
        named_ports = (reports.of_ports(lambda port: port.kind)[:, kept] != Kind.NONE).any(axis=0)
        details["name"] = pc.coalesce(*names, pc.if_else(named_ports, reports.describe(kept), None))
    sources, targets = (keys.take_or_null(reports.handles, end[kept]) for end in reports.ends)
    handles = rows.link_handles.take(kept)
    if reports.has_ports and reports.made_up_ids:
        order = np.argsort(reports.ranks[kept])
        renumbered = keys.ordinal_ids(sources.take(order), targets.take(order))
        handles = pc.coalesce(renumbered.take(np.argsort(order)), handles)
    links = replace(
        rows,
        link_handles=handles,
        sources=sources,
        targets=targets,
        link_keys=None if rows.link_keys is None else rows.link_keys.take(kept),
        link_types=None if rows.link_types is None else rows.link_types.take(kept),
        link_details=details,
        unread={},
        needs_cabling=False,
    )
    return _with_nodes(links, reports)


def _point_one_way(reports: Reports, kept: Ints) -> None:
    pairs = number_pairs(reports.ends[:, kept])
    named = (reports.of_ports(lambda port: port.kind)[:, kept] != Kind.NONE).any(axis=0)
    order = np.argsort(reports.ranks[kept])[::-1]
    first = np.empty(len(kept), np.int64)
    first[pairs[order]] = reports.ends[0][kept[order]]
    turned = kept[(np.bincount(pairs, named)[pairs] > 0) & (reports.ends[0][kept] != first[pairs])]
    for array in (reports.ends, reports.port_codes, reports.port_places):
        array[:, turned] = array[::-1][:, turned]


def _risk_groups(reports: Reports) -> pa.Array:
    """Each link's own groups, those of the rows that it replaces, and those that the rules add."""
    given = reports.rows.link_details.get("risk_groups")
    column = pa.nulls(reports.count, keys.TEXT) if given is None else keys.to_text(given)
    codes = pc.dictionary_encode(column)
    own = [*map(group_names, codes.dictionary.to_pylist()), []]
    code_of = codes.indices.fill_null(NONE).to_numpy()
    added: dict[int, set[str]] = defaultdict(
        set, {row: set(names) for row, names in reports.groups.items()}
    )
    for parts, wholes in reports.heirs:
        news = (code_of[parts] != code_of[wholes]) | np.isin(parts, list(added))
        for part, whole in zip(parts[news].tolist(), wholes[news].tolist(), strict=True):
            added[whole].update(own[code_of[part]], added.get(part, ()))
    changed = np.zeros(reports.count, np.bool_)
    changed[list(added)] = True
    texts = (sorted(added[row].union(own[code_of[row]])) for row in sorted(added))
    written = pa.array([json.dumps(names, ensure_ascii=False) for names in texts], keys.TEXT)
    return pc.replace_with_mask(column, pa.array(changed), written)


def _with_nodes(links: Rows, reports: Reports) -> Rows:
    """Declared nodes stay unless they are none; others if a link remains, or one is only down."""
    linked = np.zeros(len(reports.handles), np.bool_)
    linked[reports.ends[:, reports.whole]] = True
    stays = reports.stays.copy()
    stays[: reports.declared] = True
    stays &= ~reports.is_no_node
    nodes = np.flatnonzero(stays & ((np.arange(len(stays)) < reports.declared) | ~linked))
    places = np.where(nodes < reports.declared, nodes, NONE)
    gone = np.flatnonzero(~stays & ~linked & (reports.same_as == np.arange(len(stays))))
    omissions = list(reports.omissions)
    if len(gone):
        names = tuple(sorted(reports.names.take(gone).to_pylist()))
        omissions.append(Omission("it is no device, or none of its links counts", names))
    warnings = reports.warnings
    if any(omission.reason != REPEAT for omission in reports.omissions):
        warnings = [*warnings[:-1], f"{warnings[-1]} {_HOW_TO_CHECK}"]
    return replace(
        with_nodes(links, reports.handles.take(nodes), places),
        warnings=(*links.warnings, *warnings),
        omissions=(*links.omissions, *omissions),
    )
