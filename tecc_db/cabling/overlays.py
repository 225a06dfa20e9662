"""Rows that may only repeat what the cables say: bundles, tunnels, and rows that name no port."""

from __future__ import annotations

import re

import numpy as np
import pyarrow.compute as pc

from tecc_db.cabling.matching import logical_rows
from tecc_db.cabling.ports import LANE, Kind, Port
from tecc_db.cabling.reports import Reports, distinct, grouped, number, number_pairs, some, text_of
from tecc_db.cabling.vocabulary import discovery_protocol
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.ragged import Ragged
from tecc_db.model.topology import Rows
from tecc_db.wording import counted


def leave_out_overlays(reports: Reports) -> None:
    kinds = reports.of_ports(lambda port: port.kind)
    logical, bare = logical_rows(kinds), (kinds == Kind.NONE).all(axis=0)
    if not ((logical | bare) & reports.whole).any():
        return
    pairs = number_pairs(reports.ends)
    bundle = logical & (kinds == Kind.BUNDLE).any(axis=0)
    has_cables = bundle & reports.whole & _beside(pairs, reports.whole & ~logical & ~bare)
    reason = "it is a bundle of cables that are listed themselves"
    _absorb(reports, pairs, has_cables, ~logical & ~bare, reason)
    # A bundle to two switches whose cables are listed to only one of them has lost the other.
    sockets, is_bundle = reports.sockets(), kinds == Kind.BUNDLE
    lost = (is_bundle & np.isin(sockets, sockets[is_bundle & has_cables])).any(axis=0)
    reports.keep_nodes(reports.ends[:, bundle & lost & reports.whole])
    reports.leave_out(
        bundle & lost & reports.whole,
        "it is a bundle whose cables are listed, and none of them leads to this peer",
        " List the cable if there is one.",
    )
    leave_out_riders(reports)
    _absorb(
        reports,
        pairs,
        _bare_repeats(reports, pairs, bare),
        ~bare,
        "it names no port, and may repeat another row between the same devices",
    )


def virtual_rows(reports: Reports) -> Mask:
    """The VLANs and tunnels among the rows that are kept."""
    kinds = reports.of_ports(lambda port: port.kind)
    return logical_rows(kinds) & (kinds != Kind.BUNDLE).all(axis=0) & reports.whole


def leave_out_riders(reports: Reports) -> None:
    if (virtual := virtual_rows(reports)).any():
        pairs = number_pairs(reports.ends)
        reason = "it is a tunnel or joins virtual interfaces, and rides on other links"
        _absorb(reports, pairs, _riders(reports, pairs, virtual), ~virtual, reason)


def protocols_of(rows: Rows) -> Ints | None:
    """A number from 1 for each row's discovery protocol, if there are several."""
    if "protocol" not in rows.link_details:
        return None
    values, codes = distinct(text_of(rows, "protocol"))
    found = [discovery_protocol(value) for value in values]
    names = sorted({"", *found})
    return np.array([*map(names.index, found)], np.int64)[codes] if len(names) > 2 else None


def leave_out_other_protocols(reports: Reports, protocols: Ints) -> None:
    """Without ports to compare, two devices have as many links as one protocol hears."""
    bare = (reports.of_ports(lambda port: port.kind) == Kind.NONE).all(axis=0)
    heard = bare & reports.whole & (protocols > 0)
    pairs, ways = number_pairs(reports.ends), (reports.ends[0] > reports.ends[1]).astype(np.int64)
    counts = np.zeros((2, pairs.max() + 1, protocols.max() + 1), np.int64)
    np.add.at(counts, (ways[heard], pairs[heard], protocols[heard]), 1)
    repeats = heard & (protocols != counts.max(axis=0).argmax(axis=1)[pairs])
    reason = "another discovery protocol reports the same neighbour"
    _absorb(reports, pairs, repeats, heard, reason)


def _beside(pairs: Ints, rows: Mask) -> Mask:
    """The rows between the same devices as any of `rows`."""
    return np.bincount(pairs, rows)[pairs] > 0


def _absorb(reports: Reports, pairs: Ints, rows: Mask, into: Mask, reason: str) -> None:
    """What endangers a bundle endangers each of its members."""
    rows = rows & reports.whole
    reports.leave_out(rows, reason)
    if "risk_groups" in reports.rows.link_details or reports.groups or reports.rows.unread:
        parts, members = np.flatnonzero(rows), np.flatnonzero(into & reports.whole)
        heirs = Ragged.grouped(pairs[members], members, reports.count).take(pairs[parts])
        reports.heirs.append((parts[heirs.owners], heirs.values))


def _riders(reports: Reports, pairs: Ints, virtual: Mask) -> Mask:
    """A VLAN or a tunnel counts, once, only between devices that no cables join."""
    parent = list(range(len(reports.handles)))

    def root(node: int) -> int:
        while parent[node] != node:
            parent[node] = node = parent[parent[node]]
        return node

    for one, other in zip(*reports.ends[:, reports.whole & ~virtual].tolist(), strict=True):
        parent[root(one)] = root(other)
    riders, rows = virtual.copy(), np.flatnonzero(virtual)
    rows = rows[np.argsort(reports.ranks[rows])]
    for first, *_ in grouped(pairs[rows], rows):
        riders[first] = root(reports.ends[0, first]) == root(reports.ends[1, first])
    return riders


def _bare_repeats(reports: Reports, pairs: Ints, bare: Mask) -> Mask:
    """Of the rows without ports, each end has as many to spare as there are cables with ports."""
    cables = np.bincount(pairs, reports.whole & ~bare).astype(np.int64)
    rows = np.flatnonzero(bare & reports.whole & (cables[pairs] > 0))
    rows = rows[np.argsort(reports.ranks[rows])]
    repeats = np.zeros(reports.count, np.bool_)
    for group in grouped(pairs[rows], rows):
        ways = [
            [row for row in group if (reports.ends[0, row] < reports.ends[1, row]) == up]
            for up in (True, False)
        ]
        repeats[group] = True
        repeats[max(ways, key=len)[cables[pairs[group[0]]] :]] = False
    return repeats


def group_shared_ports(reports: Reports) -> None:
    """A port with two peers leads to a hub, a segment or a breakout, and fails as one."""
    single = reports.of_ports(_is_one_interface).astype(np.bool_) & reports.whole
    sides, rows = np.nonzero(single)
    codes = number(reports.sockets(_without_lane)[single])[1]
    shared = np.flatnonzero(np.bincount(codes)[codes] > 1)
    is_lane = reports.of_ports(lambda port: port.is_lane)[single][shared].astype(np.bool_)
    ends = pc.if_else(sides[shared] == 0, *(reports.describe_ends(s, rows[shared]) for s in (0, 1)))
    whole_ports = pc.replace_substring_regex(ends, LANE.replace("$", r"(\.\d+)*$"), "")
    described = pc.if_else(is_lane, whole_ports, ends).to_pylist()
    names = set()
    for group in grouped(codes[shared], np.arange(len(shared))):
        name = min((described[at] for at in group), key=lambda text: (len(text), text))
        names.add(name)
        for at in group:
            reports.groups[int(rows[shared[at]])].append(f"port {name}")
    if names:
        reports.warnings.append(
            f"Found {counted(len(names), 'port')} with more than one peer or lane "
            f"({some(sorted(names))}). The links of each are kept, as one risk group."
        )


def _is_one_interface(port: Port) -> bool:
    """A bundle is not: its members may lead to two switches."""
    return port.kind in (Kind.PHYSICAL, Kind.VIRTUAL) and bool(port.name)


def _without_lane(port: Port) -> str:
    return re.sub(LANE, "", port.name) if port.is_lane else port.name
