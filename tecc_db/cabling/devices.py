"""One device under several names: with or without its domain, in either case, with its serial."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.ports import Kind
from tecc_db.cabling.reports import Reports, grouped, number, some
from tecc_db.core.graph import NONE, Ints
from tecc_db.model import keys
from tecc_db.wording import counted

_SERIAL = r"\([a-z0-9]{8,}\)$"  # which NX-OS adds over CDP
_SHORTEST_CUT = 12
_DOMAIN = re.compile(
    r".*\..*\.[a-z]{2,}|.*\.(local|lan|localdomain|internal|corp|home|com|net|org)"
)


def plain_names(names: pa.Array) -> pa.Array:
    plain = pc.utf8_lower(pc.utf8_trim_whitespace(pc.utf8_normalize(names, "NFKD")))
    return pc.utf8_rtrim(pc.replace_substring_regex(plain, _SERIAL, ""), ".")


def short_names(names: pa.Array) -> pa.Array:
    """Without the domain. An address or a version number has none."""
    return pc.replace_substring_regex(plain_names(names), r"^([^.]+)\.(.*\.)?[a-z][\w-]*$", r"\1")


def complete_cut_names(reports: Reports) -> None:
    """A port hears "access-building-12-f", and a device whose name goes on reports that port.

    This goes row by row, since several devices may be cut to the same name.
    """
    physical = (reports.of_ports(lambda port: port.kind) == Kind.PHYSICAL) & reports.whole
    sockets, (near, far) = reports.sockets(), reports.ends
    is_long = keys.to_mask(pc.greater_equal(pc.utf8_length(reports.names), _SHORTEST_CUT))
    is_long[: reports.declared] = False
    hearing = np.flatnonzero(physical[0] & reports.at_ends(is_long)[1] & ~np.isin(far, near))
    answering = np.flatnonzero(physical[1])
    answering = answering[np.argsort(reports.ranks[answering])]
    answers = pc.index_in(pa.array(sockets[0][hearing]), pa.array(sockets[1][answering]))
    hearing = hearing[keys.to_mask(answers.is_valid())]
    whole = near[answering[answers.drop_null().to_numpy()]]
    cut, full = (plain_names(reports.names.take(nodes)) for nodes in (far[hearing], whole))
    # A name that ends at a dot is not cut, and `unify_devices` weighs it.
    is_cut = np.array(
        [
            bool(re.match(re.escape(part.rstrip("~*+>…")) + "[^.]", name))
            for part, name in zip(cut.to_pylist(), full.to_pylist(), strict=True)
        ],
        np.bool_,
    )
    if is_cut.any():
        examples = some(sorted(set(map(repr, cut.filter(is_cut).to_pylist()))))
        reports.warnings.append(
            f"Names that were cut short were completed from the other end's report ({examples})."
        )
        cut_names = far[hearing[is_cut]]
        far[hearing[is_cut]] = whole[is_cut]
        reports.is_no_node[cut_names[~np.isin(cut_names, far)]] = True


def unify_devices(reports: Reports) -> None:
    short = pc.dictionary_encode(short_names(reports.names)).indices.to_numpy().astype(np.int64)
    alike = (np.bincount(short)[short] > 1) & ~reports.is_no_node
    if not alike.any():
        return
    nodes = np.flatnonzero(alike)
    written = dict(zip(nodes.tolist(), reports.names.take(nodes).to_pylist(), strict=True))
    plain = dict(zip(written, plain_names(reports.names.take(nodes)).to_pylist(), strict=True))
    chains: list[list[int]] = []
    doubtful: list[list[int]] = []
    for family in grouped(short[nodes], nodes):
        # A declared name is kept before a heard one, and a short one before a long one.
        family.sort(key=lambda n: (n >= reports.declared, len(written[n]), written[n].swapcase()))
        for members, is_chain in _candidates(family, plain):
            # Two keys with one name are two devices.
            if len({written[node] for node in members}) == len(members):
                (chains if is_chain else doubtful).append(members)
    merged: list[list[int]] = []
    for members, votes in zip(chains, _votes(reports, chains, short), strict=True):
        # With no port in common, core and core.b may well be two devices.
        longer = sorted({plain[node] for node in members}, key=len)[1:]
        is_one = votes > 0 if votes is not None else all(map(_DOMAIN.fullmatch, longer))
        (merged if is_one else doubtful).append(members)
    reports.same_as[list(chain(*merged))] = [members[0] for members in merged for _ in members]

    def examples(groups: list[list[int]]) -> str:
        return some(sorted(" and ".join(repr(written[node]) for node in group) for group in groups))

    reports.ends = np.append(reports.same_as, NONE)[reports.ends]
    reports.is_no_node |= reports.same_as != np.arange(len(reports.same_as))
    if merged:
        reports.warnings.append(
            f"Found {counted(len(merged), 'device')} under more than one name, and kept the first "
            f"({examples(merged)})."
        )
    if doubtful:
        reports.warnings.append(
            f"Names that may or may not mean one device stay apart ({examples(doubtful)}). "
            "Spell them alike if they are one."
        )


def _candidates(family: list[int], plain: dict[int, str]) -> Iterable[tuple[list[int], bool]]:
    """Each name with those that extend it, and whether they all lead up to one full name."""
    if _is_chain(plain[node] for node in family):
        yield family, True
        return
    by_name: dict[str, list[int]] = defaultdict(list)
    for node in family:
        labels = plain[node].split(".")
        for length in range(1, len(labels) + 1):
            by_name[".".join(labels[:length])].append(node)
    settled: set[int] = set()
    for name in sorted({plain[node] for node in family}, key=lambda name: (len(name), name)):
        members = by_name[name]
        if len(members) > 1 and settled.isdisjoint(members):
            is_chain = _is_chain(plain[node] for node in members)
            settled.update(members if is_chain else ())
            yield members, is_chain


def _is_chain(names: Iterable[str]) -> bool:
    """False for sw1, sw1.east.example and sw1.west.example: which one is sw1?"""
    distinct = set(names)
    longest = max(distinct, key=len) + "."
    return all(longest.startswith(name + "." * (not _may_be_cut(name))) for name in distinct)


def _may_be_cut(name: str) -> bool:
    """`show lldp neighbors` cuts a name at 20 characters, here in its domain."""
    return len(name) >= _SHORTEST_CUT and "." in name


def _votes(reports: Reports, groups: list[list[int]], short: Ints) -> list[int | None]:
    """For each group of names, the ports that lead to one peer under both, less those that do not.

    None where no port occurs under two of the names. A link between them leaves it to the ports.
    """
    group_of = np.full(len(short) + 1, NONE)
    group_of[list(chain(*groups))] = [at for at, members in enumerate(groups) for _ in members]
    owners = group_of[reports.ends]
    physical = reports.of_ports(lambda port: port.kind) == Kind.PHYSICAL
    joins = reports.whole & (owners[0] == owners[1]) & (reports.ends[0] != reports.ends[1])
    wanted = (owners != NONE) & physical & reports.whole & ~joins
    nodes, peers = reports.ends[wanted], short[reports.ends[::-1][wanted]]
    ports = number(reports.port_numbers()[wanted] * len(groups) + owners[wanted])[1]

    def under_two_names(labels: Ints) -> Ints:
        """For each group, how many of its ports have a label that occurs under two names."""
        one_name = np.empty(len(labels), np.int64)
        one_name[labels] = nodes
        places = np.flatnonzero(one_name[labels] != nodes)
        places = places[np.unique(ports[places], return_index=True)[1]]
        return np.bincount(group_of[nodes[places]], minlength=len(groups))

    common = under_two_names(ports)
    votes = 2 * under_two_names(number(ports * len(short) + peers)[1]) - common
    common[owners[0][joins & (owners[0] != NONE)]] += 1
    return [
        vote if any_port else None
        for vote, any_port in zip(votes.tolist(), common.tolist(), strict=True)
    ]
