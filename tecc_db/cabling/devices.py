"""One device under several names: with or without its domain, in either case, with its serial."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.ports import Kind
from tecc_db.cabling.reports import Reports, grouped, some
from tecc_db.core.graph import NONE, Ints
from tecc_db.wording import counted

_SERIAL = r"\([a-z0-9]{8,}\)$"  # which NX-OS adds over CDP
_DOMAIN = re.compile(
    r".*\..*\.[a-z]{2,}|.*\.(local|lan|localdomain|internal|corp|home|com|net|org)"
)


def plain_names(names: pa.Array) -> pa.Array:
    plain = pc.utf8_lower(pc.utf8_trim_whitespace(names))
    return pc.utf8_rtrim(pc.replace_substring_regex(plain, _SERIAL, ""), ".")


def short_names(names: pa.Array) -> pa.Array:
    """Without the domain. An address or a version number has none."""
    return pc.replace_substring_regex(plain_names(names), r"^([^.]+)\.(.*\.)?[a-z][\w-]*$", r"\1")


def unify_devices(reports: Reports) -> None:
    short = pc.dictionary_encode(short_names(reports.names)).indices.to_numpy().astype(np.int64)
    alike = (np.bincount(short)[short] > 1) & ~reports.is_no_node
    if not alike.any():
        return
    nodes = np.flatnonzero(alike)
    written = dict(zip(nodes.tolist(), reports.names.take(nodes).to_pylist(), strict=True))
    plain = dict(zip(written, plain_names(reports.names.take(nodes)).to_pylist(), strict=True))
    evidence = _Evidence(reports, alike, short)
    merged, doubtful = [], []
    for family in grouped(short[nodes], nodes):
        # A declared name is kept before a heard one, and a short one before a long one.
        family.sort(
            key=lambda node: (
                node >= reports.declared,
                len(written[node]),
                written[node].swapcase(),
            )
        )
        for members in _candidates(family, plain):
            names = " and ".join(repr(written[node]) for node in members)
            if len({written[node] for node in members}) < len(members):
                continue  # two keys with one name are two devices
            if _is_chain(plain[node] for node in members) and evidence.allows(members, plain):
                reports.same_as[members] = members[0]
                merged.append(names)
            else:
                doubtful.append(names)
    reports.ends = np.append(reports.same_as, NONE)[reports.ends]
    reports.is_no_node |= reports.same_as != np.arange(len(reports.same_as))
    if merged:
        reports.warnings.append(
            f"Found {counted(len(merged), 'device')} under more than one name, and kept the first "
            f"({some(sorted(merged))})."
        )
    if doubtful:
        reports.warnings.append(
            f"Names that may or may not mean one device stay apart ({some(sorted(doubtful))}). "
            "Spell them alike if they are one."
        )


def _candidates(family: list[int], plain: dict[int, str]) -> Iterable[list[int]]:
    """Each name with those that extend it, shortest first, until some of them are merged."""
    by_name: dict[str, list[int]] = defaultdict(list)
    for node in family:
        labels = plain[node].split(".")
        for length in range(1, len(labels) + 1):
            by_name[".".join(labels[:length])].append(node)
    settled: set[int] = set()
    for name in sorted({plain[node] for node in family}, key=lambda name: (len(name), name)):
        members = by_name[name]
        if len(members) > 1 and settled.isdisjoint(members):
            yield members
            if _is_chain(plain[node] for node in members):
                settled.update(members)


def _is_chain(names: Iterable[str]) -> bool:
    """False for sw1, sw1.east.example and sw1.west.example: which one is sw1?"""
    distinct = set(names)
    longest = max(distinct, key=len) + "."
    return all(longest.startswith(name + ".") for name in distinct)


class _Evidence:
    """What each port of the devices in question is said to lead to."""

    def __init__(self, reports: Reports, alike: np.typing.NDArray[np.bool_], short: Ints) -> None:
        self._short = short
        self._peers: dict[int, set[tuple[int, int]]] = defaultdict(set)
        self._neighbours: dict[int, set[int]] = defaultdict(set)
        numbers: dict[str, int] = {}
        ports = reports.of_ports(
            lambda port: (
                numbers.setdefault(port.name, len(numbers)) if port.kind is Kind.PHYSICAL else NONE
            )
        )
        wanted = reports.at_ends(alike) & reports.whole
        columns = (reports.ends[wanted], ports[wanted], reports.ends[::-1][wanted])
        for node, port, peer in zip(*(column.tolist() for column in columns), strict=True):
            self._neighbours[node].add(peer)
            self._peers[node].add((port, int(short[peer])))

    def allows(self, members: list[int], plain: dict[int, str]) -> bool:
        if any(not self._neighbours[node].isdisjoint(set(members) - {node}) for node in members):
            return False
        seen: dict[int, set[int]] = {}
        agree = disagree = 0
        for node in members:
            own: dict[int, set[int]] = defaultdict(set)
            for port, peer in self._peers[node]:
                own[port].add(peer)
            for port, peers in own.items():
                if port != NONE and port in seen:
                    agree += not peers.isdisjoint(seen[port])
                    disagree += peers.isdisjoint(seen[port])
                seen.setdefault(port, set()).update(peers)
        if agree or disagree:
            return agree > disagree
        # With no port in common, core and core.b may well be two devices.
        names = sorted({plain[node] for node in members}, key=len)
        return all(_DOMAIN.fullmatch(name) for name in names[1:])
