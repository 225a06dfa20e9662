"""Nodes, rows and islands in slots that keep their numbers, and the labels that each one has.

Row r has the halves 2r, in its source's list of links, and 2r + 1, in its target's. `halves`
holds two numbers for each: the far end, and the next half of the list. A mirror is in no list;
it is reached through its twin. A slot that was given up keeps its keys and labels until the
graph is built anew.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tecc_db.core.graph import NONE
from tecc_db.core.stable_ids import NO_ID
from tecc_db.model.topology import Census
from tecc_db.refresh.hubs import Island
from tecc_db.refresh.labels import NO_CUT, CutRows, NodeIds, Tally
from tecc_db.refresh.live.column import Column
from tecc_db.refresh.live.keyed import KeyColumn, Value

GONE = 0
UNDECLARED, DECLARED = 1, 2  # what else a node can be
LINK, MIRROR, SKIPPED = 1, 2, 3  # and a row
FAR_AWAY = 255  # the depth of a node that is near no landmark
CUT_COLUMNS = CutRows._fields[3:]
# The graph is built anew after this many changes, and one more for every eight slots.
LEAST_WEAR = 1000


@dataclass
class Counts:
    nodes: int
    undeclared: int
    rows: int  # with both ends
    mirrors: int
    skipped: int
    islands: int
    cuts: Tally
    ordered: int  # node slots below this are in key order
    wear: int = 0  # slots added or given up since the graph was built

    @property
    def census(self) -> Census:
        return Census(self.rows, self.skipped, self.mirrors, self.undeclared)


class Row(NamedTuple):
    """A row as the source gives it. Its ends are node handles."""

    source: Value
    target: Value
    key: Value
    type: int


class LiveGraph:
    def __init__(self, columns: dict[str, Column], counts: Counts) -> None:
        self.columns = columns
        self.counts = counts
        self.node_handles = KeyColumn(columns, "node")
        self.link_handles = KeyColumn(columns, "link")
        self._island_ids = KeyColumn(columns, "island_id")
        self.node_keys = KeyColumn(columns, "node_key") if "node_key" in columns else None
        self.link_keys = KeyColumn(columns, "link_key") if "link_key" in columns else None
        self.link_types = columns.get("link_type")
        self.standing, self.role = columns["standing"], columns["role"]
        self.depth, self.twin, self.halves = columns["depth"], columns["twin"], columns["halves"]
        self._first, self._before = columns["first"], columns["before"]
        self._islands = columns["islands"]
        self.component, self.zone, self.island = self.ids = [columns[n] for n in NodeIds._fields]
        self.cuts = [columns[name] for name in CUT_COLUMNS]
        self.kind = columns["kind"]

    @property
    def is_worn(self) -> bool:
        return self.counts.wear > LEAST_WEAR + (self.counts.nodes + self.counts.rows) // 8

    def around(self, node: int) -> Iterator[tuple[int, int]]:
        """The neighbour and the row of each of a node's links."""
        read, half = self.halves.two, self._first[node]
        while half != NONE:
            neighbour, following = read(2 * half)
            yield neighbour, half >> 1
            half = following

    def ends(self, row: int) -> tuple[int, int]:
        return self.halves[4 * row + 2], self.halves[4 * row]

    def is_linked(self, node: int) -> bool:
        return self._first[node] != NONE

    def with_twins(self, rows: list[int]) -> list[int]:
        twins = map(self.twin.__getitem__, rows if self.counts.mirrors else ())
        return [*rows, *(twin for twin in twins if twin != NONE)]

    def rows_between(self, a: int, b: int) -> list[int]:
        """In both directions, mirrors included, at the cost of the shorter of the two lists."""
        around = {b: self.around(a), a: self.around(b)}
        found: dict[int, list[int]] = {b: [], a: []}
        while True:
            for wanted, links in around.items():
                neighbour, row = next(links, (NONE, NONE))
                if row == NONE:
                    return self.with_twins(found[wanted])
                if neighbour == wanted:
                    found[wanted].append(row)

    def node_key(self, node: int) -> Value:
        return (self.node_handles if self.node_keys is None else self.node_keys)[node]

    def row(self, row: int) -> Row:
        if self.role[row] == SKIPPED:
            return Row(None, None, None, 0)
        source, target = (self.node_handles[end] for end in self.ends(row))
        key = None if self.link_keys is None else self.link_keys[row]
        return Row(source, target, key, 0 if self.link_types is None else self.link_types[row])

    def add_node(self, handle: Value, key: Value) -> int:
        if self.node_keys is not None:
            self.node_keys.add(key)
        self.standing.append(UNDECLARED)
        self._first.append(NONE)
        self.depth.append(FAR_AWAY)
        for ids in self.ids:
            ids.append(NO_ID)
        self._count_node(1)
        return self.node_handles.add(handle)

    def declare(self, node: int, declared: bool) -> None:
        if declared != (self.standing[node] == DECLARED):
            self.standing[node] = DECLARED if declared else UNDECLARED
            self.counts.undeclared += -1 if declared else 1

    def remove_node(self, node: int) -> None:
        """It has no links."""
        self.declare(node, False)
        self.standing[node] = GONE
        self.node_handles.remove(node)
        if self.node_keys is not None:
            self.node_keys.remove(node)
        self._count_node(-1)

    def _count_node(self, change: int) -> None:
        self.counts.nodes += change
        self.counts.undeclared += change
        self.counts.wear += 1

    def add_row(self, handle: Value, given: Row, source: int, target: int) -> int:
        """A link, or a skipped row if its ends are NONE."""
        row = self.link_handles.add(handle)
        if self.link_keys is not None:
            self.link_keys.add(given.key)
        if self.link_types is not None:
            self.link_types.append(given.type)
        self.role.append(SKIPPED if source == NONE else LINK)
        self.halves.append(target, NONE, source, NONE)
        self._before.append(NONE, NONE)
        self.twin.append(NONE)
        for column in self.cuts:
            column.append(NO_CUT)
        self._count_row(row, 1)
        if source != NONE:
            self._attach(row)
        return row

    def remove_row(self, row: int) -> None:
        """It has no twin."""
        if self.role[row] == LINK:
            self._detach(row)
        self._count_row(row, -1)
        self.role[row] = GONE
        self.link_handles.remove(row)
        if self.link_keys is not None:
            self.link_keys.remove(row)

    def _count_row(self, row: int, change: int) -> None:
        if self.role[row] == SKIPPED:
            self.counts.skipped += change
        else:
            self.counts.rows += change
        self.counts.wear += 1

    def pair(self, row: int, mirror: int) -> None:
        """Makes two links one."""
        self._detach(mirror)
        self.role[mirror] = MIRROR
        self.twin[row], self.twin[mirror] = mirror, row
        self.counts.mirrors += 1

    def unpair(self, row: int) -> None:
        """Makes a row and its twin two links."""
        twin = self.twin[row]
        mirror = row if self.role[row] == MIRROR else twin
        self.twin[row] = self.twin[twin] = NONE
        self.role[mirror] = LINK
        self._attach(mirror)
        self.counts.mirrors -= 1

    def _attach(self, row: int) -> None:
        for half, node in enumerate(self.ends(row), 2 * row):
            following = self.halves[2 * half + 1] = self._first[node]
            self._first[node], self._before[half] = half, NONE
            if following != NONE:
                self._before[following] = half

    def _detach(self, row: int) -> None:
        for half, node in enumerate(self.ends(row), 2 * row):
            before, following = self._before[half], self.halves[2 * half + 1]
            if before == NONE:
                self._first[node] = following
            else:
                self.halves[2 * before + 1] = following
            if following != NONE:
                self._before[following] = before

    def read_island(self, island_id: int) -> Island:
        first = len(Island._fields) * self._island_ids.find(island_id)
        return Island._make(self._islands.stretch(first, first + len(Island._fields)))

    def write_island(self, island_id: int, island: Island | None) -> None:
        """None retires the id."""
        slot = self._island_ids.find(island_id)
        if slot == NONE:
            self._island_ids.add(island_id)
            self._islands.append(*island or ())
        else:
            facts = island or [0] * len(Island._fields)
            for index, value in enumerate(facts, len(facts) * slot):
                self._islands[index] = value
            if island is None:
                self._island_ids.remove(slot)
        self.counts.islands += (slot == NONE) - (island is None)
