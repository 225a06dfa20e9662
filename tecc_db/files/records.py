"""What the file readers are told."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

_SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".edgelist", ".edges", ".graphml", ".xml", ".gml"}
_SUFFIXES |= {".json", ".yml", ".yaml", ".dot", ".gv", ".mtx", ".gr", ".cch", ".parquet"}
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
FORMATS += ("matrixmarket", "dimacs", "rocketfuel", "parquet")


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
