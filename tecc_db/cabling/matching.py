"""Which rows report one cable. Where two rows might, they do: no redundancy is invented."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from tecc_db.cabling.ports import Kind, Port, surely_differ
from tecc_db.cabling.reports import Reports, grouped, number, number_pairs, some
from tecc_db.core.graph import Ints, Mask
from tecc_db.core.reciprocal import pair_rows
from tecc_db.model import keys

# Beyond this many comparisons between two devices, only ports that are spelled alike are compared.
_MOST_COMPARISONS = 250_000


@dataclass
class _Cable:
    rows: list[int]
    ports: tuple[set[Port], set[Port]]  # at the lower device, and at the higher
    reporters: set[int]  # 0 for the lower device


def match_cables(reports: Reports, unsure: Mask) -> Ints:
    """For each row, a row that stands for its cable.

    The far port of an `unsure` row is a guess, so any such cable that only one end reports may be
    one that only the other does. Two devices then have no more links than the one with more ports
    that hear the other.
    """
    kinds = reports.of_ports(lambda port: port.kind)
    rows = np.flatnonzero(reports.whole & (kinds != Kind.NONE).any(axis=0))
    cable_of = np.arange(reports.count)
    if not len(rows):
        return cable_of
    sockets = reports.sockets()[:, rows]
    alike = number_pairs(sockets)
    first = np.empty(alike.max() + 1, np.int64)
    first[alike[::-1]] = rows[::-1]
    cable_of[rows] = first[alike]

    # Most pairs of devices need no more: their ports are distinct, and one of them names them all.
    ends = reports.ends[:, rows]
    pairs = number_pairs(ends)
    upward = ends[0] <= ends[1]
    up, down = (np.bincount(alike, way, len(first)) > 0 for way in (upward, ~upward))
    has_one_way = [np.bincount(pairs, way[alike]) > 0 for way in (up & ~down, down & ~up)]
    leads = cable_of[rows] == rows
    plugs = number(number(sockets[:, leads])[1] * (pairs.max() + 1) + pairs[leads])[1]
    odd = (np.bincount(plugs.ravel())[plugs] > 1) | (kinds[:, rows[leads]] != Kind.PHYSICAL)
    unclear = np.bincount(pairs[leads], odd.any(axis=0)) > 0
    unclear |= has_one_way[0] & has_one_way[1]
    unclear &= np.bincount(pairs[leads]) > 1

    chosen = unclear[pairs]
    guessed: list[int] = []
    facts = _facts(reports, rows[chosen])
    for group in grouped(pairs[chosen], rows[chosen]):
        cables = _by_shared_ports(group, facts, cable_of)
        for one, other in _possible_twins(cables, unsure):
            guessed += other.rows[:1]
            one.rows += other.rows
            other.rows = []
        for cable in cables:
            cable_of[cable.rows] = cable.rows[:1]
    if guessed:
        examples = sorted(reports.describe(np.array(guessed)).to_pylist())
        reports.warnings.append(
            "Where two ends name a port in ways that cannot be compared, their reports were taken "
            f"for one cable ({some(examples)}). If they are two, name the ports alike."
        )
    return cable_of


def match_twin_ids(reports: Reports) -> Ints:
    """Like `match_cables`, without ports: rows a-b and b-a with one id are one link."""
    ids, cable_of = reports.rows.link_handles, np.arange(reports.count)
    rows = np.flatnonzero(keys.to_mask(pc.is_in(ids, keys.duplicates(ids))) & reports.whole)
    codes = pc.dictionary_encode(ids.take(rows)).indices.to_numpy()
    earlier, later = pair_rows(reports.ends[0, rows], reports.ends[1, rows], codes)
    cable_of[rows[later]] = rows[earlier]
    return cable_of


_Fact = tuple[int, tuple[Port, Port]]  # the end that reports, and the ports: lower device first


def _facts(reports: Reports, rows: Ints) -> dict[int, _Fact]:
    flips = (reports.ends[0][rows] > reports.ends[1][rows]).tolist()
    facts: dict[int, _Fact] = {}
    for row, flip, near, far in zip(
        rows.tolist(), flips, *reports.port_codes[:, rows].tolist(), strict=True
    ):
        ports = reports.ports[near], reports.ports[far]
        # A row that names only the far port says what that device would.
        reporter = flip ^ (ports[0].kind is not Kind.PHYSICAL and ports[1].kind is Kind.PHYSICAL)
        facts[row] = reporter, (ports[::-1] if flip else ports)
    return facts


def _by_shared_ports(rows: list[int], facts: dict[int, _Fact], alike: Ints) -> list[_Cable]:
    """A port takes one cable, so rows that share a port are one."""
    parent: dict[object, object] = {}

    def root(item: object) -> object:
        while (above := parent.setdefault(item, item)) != item:
            parent[item] = item = parent.setdefault(above, above)
        return item

    for row in rows:
        reporter, ports = facts[row]
        physical = any(port.kind is Kind.PHYSICAL for port in ports)
        for side, port in enumerate(ports):
            # Several cables may end in one bundle, or be heard from one chassis's address.
            own_address = port.kind is Kind.ADDRESS and side == reporter
            if port.kind is Kind.PHYSICAL or (
                port.name and not physical and (own_address or port.kind is not Kind.ADDRESS)
            ):
                parent[root((side, port.name))] = root(int(alike[row]))
    cables: dict[object, _Cable] = defaultdict(lambda: _Cable([], (set(), set()), set()))
    # Sorted by content, so that the order of the rows decides nothing.
    for row in sorted(rows, key=facts.__getitem__):
        cable, (reporter, ports) = cables[root(int(alike[row]))], facts[row]
        cable.rows.append(row)
        cable.reporters.add(reporter)
        for known, port in zip(cable.ports, ports, strict=True):
            known.add(port)
    return list(cables.values())


def _possible_twins(cables: list[_Cable], unsure: Mask) -> list[tuple[_Cable, _Cable]]:
    """As many pairs as can be made of a cable that only one end reports and one from the other."""
    ups, downs = ([cable for cable in cables if cable.reporters == {end}] for end in (0, 1))
    guesses = [
        [c for c in side if unsure[c.rows[0]] and not _is_logical(c)] for side in (ups, downs)
    ]
    if all(guesses):
        return list(zip(*guesses, strict=False))
    if len(ups) * len(downs) > _MOST_COMPARISONS:
        ups, downs = ([cable for cable in side if _is_vague(cable)] for side in (ups, downs))
        return list(zip(ups, downs, strict=False))
    fits = [[at for at, down in enumerate(downs) if _may_be_one(up, down)] for up in ups]
    up_of: dict[int, int] = {}
    down_of: dict[int, int] = {}
    for start in range(len(ups)):
        # The shortest path that alternates between unpaired and paired, as in any matching.
        came_from: dict[int, int] = {}
        queue, free = deque([start]), None
        while queue and free is None:
            up = queue.popleft()
            for down in fits[up]:
                if down not in came_from:
                    came_from[down] = up
                    if down not in up_of:
                        free = down
                        break
                    queue.append(up_of[down])
        while free is not None:
            up = up_of[free] = came_from[free]
            down_of[up], free = free, down_of.get(up)
    return [(ups[up], downs[down]) for down, up in up_of.items()]


def _is_vague(cable: _Cable) -> bool:
    return not all(port.family for ports in cable.ports for port in ports)


def _may_be_one(one: _Cable, other: _Cable) -> bool:
    if _is_logical(one) != _is_logical(other):
        return False
    for ports, others in zip(one.ports, other.ports, strict=True):
        if any(surely_differ(port, rival) for port in ports for rival in others):
            return False
    return True


def _is_logical(cable: _Cable) -> bool:
    kinds = {port.kind for ports in cable.ports for port in ports}
    return Kind.PHYSICAL not in kinds and not kinds.isdisjoint((Kind.BUNDLE, Kind.VIRTUAL))


def logical_rows(kinds: Ints) -> Mask:
    """Rows between bundles or virtual interfaces, with no physical port at either end."""
    return (kinds != Kind.PHYSICAL).all(axis=0) & np.isin(kinds, (Kind.BUNDLE, Kind.VIRTUAL)).any(
        axis=0
    )
