"""The rows as the rules work on them: numbered ends and ports, and an account of what is left out.

Names, ports and statuses repeat, so each distinct one is judged once and the rows hold codes.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from operator import attrgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.cabling.columns import PORTS, names_ports
from tecc_db.cabling.ends import simplified
from tecc_db.cabling.ports import Port, parse_port
from tecc_db.cabling.vocabulary import BUNDLE_TYPE, VIRTUAL_TYPE
from tecc_db.core.graph import NONE, Ints, Mask
from tecc_db.model import keys
from tecc_db.model.omissions import Omission
from tecc_db.model.provenance import LeftOut
from tecc_db.model.topology import Rows
from tecc_db.wording import counted

_EXAMPLES = 3


class Reports:
    """Arrays of shape (2, rows) hold the source's value above the target's."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows = _with_distinct_nodes(rows)
        self.count = len(rows.sources)
        self.has_ports = names_ports(rows.link_details)
        # Declared nodes come first, so that a code below this count is also a place in `rows`.
        self.declared = len(rows.node_handles)
        columns = keys.unify(rows.node_handles, rows.sources, rows.targets)
        encoded = pc.dictionary_encode(pa.concat_arrays(columns))
        self.handles = encoded.dictionary
        codes = encoded.indices.fill_null(NONE).to_numpy()
        self.ends: Ints = codes[self.declared :].astype(np.int64).reshape(2, -1)
        self.names = self._names()
        self.written_ports = pa.concat_arrays([text_of(rows, role) for role in PORTS])
        self.ports, self.port_codes = self._ports()
        # Where each end's port stands in `written_ports`. Tracing through a panel moves it.
        self.port_places: Ints = np.arange(2 * self.count).reshape(2, -1)
        self.made_up_ids = has_made_up_ids(rows)
        self.ranks = self._ranks()

        self.kept: Mask = np.ones(self.count, np.bool_)
        self.stays: Mask = np.zeros(len(self.handles), np.bool_)  # a node even with no link left
        self.is_no_node: Mask = np.zeros(len(self.handles), np.bool_)  # although it is declared
        self.same_as: Ints = np.arange(len(self.handles))
        self.groups: dict[int, list[str]] = defaultdict(list)  # risk groups that the rules add
        self.heirs: list[tuple[Ints, Ints]] = []  # rows, and the rows that stand for them now
        self.warnings: list[str] = []
        self.omissions: list[Omission] = []
        self.left_out: list[LeftOut] = []

    def _names(self) -> pa.Array:
        rows = self.rows
        known = keys.to_text(rows.node_handles if rows.node_keys is None else rows.node_keys)
        if "name" in rows.node_details:
            known = pc.coalesce(keys.to_text(rows.node_details["name"]), known)
        return pa.concat_arrays([known, keys.to_text(self.handles[self.declared :])])

    def _ports(self) -> tuple[list[Port], Ints]:
        types = pa.concat_arrays(
            [text_of(self.rows, f"{end}_type") for end in ("source", "target")]
        )
        of_link = text_of(self.rows, "type")
        is_logical = typed_as(self.rows, f"{BUNDLE_TYPE}|{VIRTUAL_TYPE}")
        if is_logical.any() and (self.has_ports or not is_logical.all()):
            types = pc.if_else(np.tile(is_logical, 2), pa.concat_arrays([of_link] * 2), types)
        (names, name_codes), (kinds, kind_codes) = map(distinct, (self.written_ports, types))
        # 1.1 and 1.2 are two ports of a load balancer, unless there is a port called 1.
        known = set(names)
        parents = (name.rpartition(".") for name in names)
        names = [
            head if head and head in known and unit.isdecimal() else head + dot + unit
            for head, dot, unit in parents
        ]
        pairs, codes = number(name_codes * len(kinds) + kind_codes)
        ports = [parse_port(names[p // len(kinds)], kinds[p % len(kinds)]) for p in pairs.tolist()]
        return ports, codes.reshape(2, -1)

    def _ranks(self) -> Ints:
        """Orders the rows by id and then by content, so that their own order decides nothing."""
        if not self.has_ports:
            return np.arange(self.count)
        rows = self.rows
        ports, port_codes = self._distinct_ports
        columns = [
            *np.append(_rank(self.names), 0)[self.ends],
            *_rank(ports)[port_codes].reshape(2, -1),
        ]
        if not self.made_up_ids:
            columns.insert(
                0, _rank(rows.link_handles if rows.link_keys is None else rows.link_keys)
            )
        table = pa.table(columns, names=[str(at) for at in range(len(columns))])
        order = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
        ranks = np.empty(self.count, np.int64)
        ranks[order.to_numpy()] = np.arange(self.count)
        return ranks

    def of_ports(self, judge: Callable[[Port], int]) -> Ints:
        """A number for each end of each row."""
        return np.fromiter(map(judge, self.ports), np.int64, len(self.ports))[self.port_codes]

    def port_numbers(self, name_of: Callable[[Port], str] = attrgetter("name")) -> Ints:
        """For each end, a number that stands for its port's name in any spelling."""
        numbers: dict[str, int] = {}
        return self.of_ports(lambda port: numbers.setdefault(name_of(port), len(numbers)))

    def sockets(self, name_of: Callable[[Port], str] = attrgetter("name")) -> Ints:
        """For each end, a number that stands for that port of that device."""
        return self.ends * len(self.ports) + self.port_numbers(name_of)

    def named(self, pattern: str) -> Mask:
        """The nodes whose name matches."""
        return keys.to_mask(pc.match_substring_regex(self.names, pattern, ignore_case=True))

    def ports_named(self, pattern: str) -> Mask:
        """The ends whose port, as it is written, matches."""
        names, codes = self._distinct_ports
        return keys.to_mask(pc.match_substring_regex(names, pattern))[codes][self.port_places]

    @cached_property
    def _distinct_ports(self) -> tuple[pa.Array, Ints]:
        encoded = pc.dictionary_encode(self.written_ports)
        return encoded.dictionary, encoded.indices.to_numpy()

    def with_role(self, pattern: str) -> Mask:
        """The nodes whose role matches, by a column beside the ends or by their attribute."""
        found = np.zeros(len(self.handles), np.bool_)
        for side, end in enumerate(("source", "target")):
            if f"{end}_role" in self.rows.link_details:
                roles = text_of(self.rows, f"{end}_role")
                matches = keys.to_mask(pc.match_substring_regex(roles, pattern, ignore_case=True))
                found[self.ends[side][matches & (self.ends[side] != NONE)]] = True
        roles = self.rows.node_attributes.get("role")
        if roles is not None and roles.type == keys.TEXT:
            matches = pc.match_substring_regex(roles, pattern, ignore_case=True)
            found[: self.declared] |= keys.to_mask(matches)
        return found

    def at_ends(self, nodes: Mask) -> Mask:
        return np.append(nodes, False)[self.ends]

    @property
    def whole(self) -> Mask:
        """The rows that are kept and have both ends."""
        return self.kept & (self.ends != NONE).all(axis=0)

    def keep_nodes(self, ends: Ints) -> None:
        self.stays[ends[ends != NONE]] = True

    def describe_ends(self, side: int, rows: Ints) -> pa.Array:
        devices = keys.take_or_null(self.names, self.ends[side][rows]).fill_null("")
        ports = self.written_ports.take(self.port_places[side][rows])
        return pc.utf8_trim(pc.binary_join_element_wise(devices, ports, keys.text(":")), ":")

    def describe(self, rows: Ints) -> pa.Array:
        ends = (self.describe_ends(side, rows) for side in (0, 1))
        return pc.binary_join_element_wise(*ends, keys.text(" to "))

    def leave_out(self, rows: Mask, reason: str, advice: str = "") -> None:
        """Takes rows out, counts them in a warning and lists them as an omission."""
        chosen = np.flatnonzero(rows & self.kept)
        if len(chosen):
            self.kept[chosen] = False
            self.left_out.append(LeftOut(reason, chosen))
            described = self.describe(chosen)
            subjects = described.take(pc.sort_indices(described)).to_pylist()
            self.omissions.append(Omission(reason, tuple(subjects)))
            count = counted(len(chosen), "row")
            self.warnings.append(f"Left out {count}: {reason} ({some(subjects)}).{advice}")


def _with_distinct_nodes(rows: Rows) -> Rows:
    handles = pc.unique(rows.node_handles).drop_null()
    if len(handles) == len(rows.node_handles):
        return rows
    return with_nodes(rows, handles, keys.locate(handles, rows.node_handles))


def with_nodes(rows: Rows, handles: pa.Array, places: Ints) -> Rows:
    """`places` says where each node stands among those of `rows`, if it does."""

    def chosen(columns: dict[str, pa.Array]) -> dict[str, pa.Array]:
        return {name: keys.take_or_null(column, places) for name, column in columns.items()}

    return replace(
        rows,
        node_handles=handles,
        node_keys=None if rows.node_keys is None else keys.take_or_null(rows.node_keys, places),
        node_details=chosen(rows.node_details),
        node_attributes=chosen(rows.node_attributes),
    )


def has_made_up_ids(rows: Rows) -> bool:
    """Whether the ids are `source~target`, numbered in the order in which the rows were read."""
    if rows.link_keys is not None or rows.link_handles.type != keys.TEXT:
        return False
    ends = (keys.to_text(end[:100]).fill_null("") for end in (rows.sources, rows.targets))
    made_up = keys.ordinal_ids(*ends)
    return bool(pc.all(pc.equal(made_up, rows.link_handles[:100])).as_py())


def _rank(values: pa.Array) -> Ints:
    return pc.rank(values, tiebreaker="dense").to_numpy().astype(np.int64)


def text_of(rows: Rows, role: str) -> pa.Array:
    """A detail of the links as text, which is empty where it is missing."""
    column = rows.link_details.get(role)
    if column is None:
        return pa.repeat(keys.text(""), len(rows.sources))
    return pc.utf8_trim_whitespace(keys.to_text(column).fill_null(""))


def typed_as(rows: Rows, pattern: str) -> Mask:
    """The rows whose type, without its case and punctuation, is matched by `pattern`."""
    if "type" not in rows.link_details:
        return np.zeros(len(rows.sources), np.bool_)
    types, codes = distinct(text_of(rows, "type"))
    return np.array([bool(re.fullmatch(pattern, simplified(kind))) for kind in types], bool)[codes]


def distinct(column: pa.Array) -> tuple[list[str], Ints]:
    encoded = pc.dictionary_encode(column)
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)


def number(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values, and each one's place among them."""
    encoded = pc.dictionary_encode(pa.array(values.ravel(), pa.int64()))
    codes = encoded.indices.to_numpy().astype(np.int64)
    return encoded.dictionary.to_numpy(), codes.reshape(values.shape)


def number_pairs(pairs: Ints) -> Ints:
    """One number for each column of two, whichever of them is above."""
    values, codes = number(pairs)
    return number(codes.min(axis=0) * len(values) + codes.max(axis=0))[1]


def grouped(labels: Ints, rows: Ints) -> Iterable[list[int]]:
    """The rows that share each label, in their order."""
    order = np.argsort(labels, kind="stable")
    bounds = [0, *(np.flatnonzero(np.diff(labels[order])) + 1).tolist(), len(rows)]
    listed = rows[order].tolist()
    return (listed[start:end] for start, end in pairwise(bounds) if end > start)


def some(subjects: Sequence[str]) -> str:
    more = len(subjects) - _EXAMPLES
    return "; ".join(subjects[:_EXAMPLES]) + (f"; {more:,} more" if more > 0 else "")
