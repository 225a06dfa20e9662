"""Results as they are stored: Arrow tables whose first column holds handles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import NONE
from tecc_db.model import keys
from tecc_db.model.keys import Keys

NODE_COLUMNS = ("node_id", "component", "zone", "island")
LINK_COLUMNS = (
    "link_id",
    "source",  # null where the backend keeps no copy of a link's ends
    "target",
    "kind",
    "chain",
    "position",
    "ring_offset",
    "nodes_cut_off",
    "mirror",
)
ISLAND_COLUMNS = ("island", "size")


class Results(NamedTuple):
    nodes: pa.RecordBatch
    links: pa.RecordBatch
    islands: pa.RecordBatch


class Handles(NamedTuple):
    nodes: Keys
    links: Keys
    islands: Keys


class Delta(NamedTuple):
    """What to write so that the stored results become the new ones."""

    written: Results
    removed: Handles
    into_empty: bool  # nothing is stored yet, so nothing written replaces anything

    @property
    def rows_written(self) -> int:
        return sum(map(len, (*self.written[:2], *self.removed[:2])))

    @property
    def size(self) -> int:
        return sum(map(len, (*self.written, *self.removed)))


def batch(names: tuple[str, ...], columns: list[pa.Array]) -> pa.RecordBatch:
    return pa.record_batch(columns, names=list(names))


def no_rows(names: tuple[str, ...]) -> pa.RecordBatch:
    return batch(names, [keys.from_values([])] * len(names))


NOTHING = Delta(
    Results(*map(no_rows, (NODE_COLUMNS, LINK_COLUMNS, ISLAND_COLUMNS))),
    Handles(*[keys.from_values([])] * 3),
    into_empty=False,
)


def row_differences(old: pa.RecordBatch, new: pa.RecordBatch) -> tuple[Keys, pa.RecordBatch]:
    """By their first column: the keys that only `old` has, and the rows that are new or changed."""
    places = keys.locate(new.column(0), old.column(0))
    matched = keys.take_or_null(old, places)
    changed = places == NONE
    for name in new.schema.names[1:]:
        changed |= keys.differ(matched[name], new[name])
    gone = np.ones(len(old), np.bool_)
    gone[places[places != NONE]] = False
    return old.column(0).filter(gone), new.filter(changed)
