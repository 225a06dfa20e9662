"""What the file readers are told, and what they return."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyarrow as pa

    from tecc_db.model.omissions import Omission

_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".edgelist", ".edges", ".graphml", ".xml", ".gml"}
_SUFFIXES |= {".json", ".yml", ".yaml", ".dot", ".gv", ".mtx", ".gr", ".cch"}
FORMATS: tuple[str, ...] = (
    "csv",
    "tsv",
    "xlsx",
    "edgelist",
    "graphml",
    "gml",
    "json",
    "yaml",
    "dot",
)
FORMATS += ("matrixmarket", "dimacs", "rocketfuel")


def has_topology_suffix(path: str | os.PathLike[str]) -> bool:
    return Path(os.fspath(path).lower().removesuffix(".gz")).suffix in _SUFFIXES


@dataclass(frozen=True)
class FileOptions:
    """Overrides for what is otherwise recognised. Each is the command-line flag of its name.

    The ends, their ports, `id`, `link_name` and `risk_groups` name a column or an attribute, or
    count columns from 1. For all but the ends, "" means none.
    """

    format: str | None = None
    source: str | None = None
    target: str | None = None
    id: str | None = None
    link_name: str | None = None
    risk_groups: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool | None = None
    source_port: str | None = None
    target_port: str | None = None
    all_rows: bool = False
    attributes: tuple[str, ...] = ()


@dataclass(frozen=True)
class TopologyFile:
    """A file's links and declared nodes, in its order. Text is large_string, with null for empty.

    A column that the file does not give is None.
    """

    sources: pa.Array
    targets: pa.Array
    # Unique, and only those that the file declares: the ends of links may be missing here.
    node_ids: pa.Array
    # Unique and never null: where only some links have one, the others get `source~target`.
    link_ids: pa.Array | None = None
    link_names: pa.Array | None = None
    # Per link, names separated by commas or semicolons, or a JSON array.
    risk_groups: pa.Array | None = None
    node_names: pa.Array | None = None
    longitudes: pa.Array | None = None
    latitudes: pa.Array | None = None
    # Beside `node_ids`: text, which is a JSON array where a node has several values.
    node_attributes: dict[str, pa.Array] = field(default_factory=dict)
    undirected: bool = False
    warnings: tuple[str, ...] = ()
    omissions: tuple[Omission, ...] = ()
