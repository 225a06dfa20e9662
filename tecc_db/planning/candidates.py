"""The links that could be built, and which of them meet each need."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Graph, Ints
from tecc_db.core.pairing import Floats
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.failures.model import NOTHING, Model, Paths
from tecc_db.files.content import decode, load
from tecc_db.model import keys
from tecc_db.model.listed import group_names
from tecc_db.planning.needs import Need
from tecc_db.queries import resolve
from tecc_db.queries.groups import identities
from tecc_db.queries.view import View

_COLUMNS = ("source", "target", "cost", "risk_groups")


@dataclass(frozen=True, eq=False)
class Candidates:
    model: Model
    sources: Ints
    targets: Ints
    cost: Floats
    copies: int = 1  # how often each can be built
    groups: list[list[str]] = field(default_factory=list)  # empty if none has any
    dislike: Floats | None = None  # decides between sets of equal cost

    def __len__(self) -> int:
        return len(self.cost)

    def meeting(self, need: Need) -> Ints:
        near = np.repeat(need.nodes, self._degree[need.nodes])
        far, links = self._paths.around(need.nodes)
        transit, ignored = self.model.paths.transit, self.model.ignored
        if need.pieces is None:
            serves = transit[far] | np.isin(far, need.reachable)
            serves &= ~np.isin(far, need.nodes) & ~np.isin(far, need.down)
            if not self.model.anchored:  # two endpoints that are cabled together are a piece
                serves |= ~transit[near] & ~transit[far] & ~np.isin(far, need.down)
        else:
            piece = np.full(len(transit), -2)
            piece[need.nodes] = need.pieces
            serves = (piece[far] != -2) & (piece[far] != piece[near])
        links = distinct(links[serves & ~ignored[near] & ~ignored[far]])
        for group in need.groups:
            links = np.setdiff1d(links, self._by_group.get(group, NOTHING), assume_unique=True)
        return links

    @cached_property
    def _paths(self) -> Paths:
        ends = (end.astype(np.int32) for end in (self.sources, self.targets))
        return Paths.of(Graph(self.model.graph.node_count, *ends), self.model.paths.transit)

    @cached_property
    def _degree(self) -> Ints:
        return np.diff(self._paths.adjacency.start)

    @cached_property
    def _by_group(self) -> dict[str, list[int]]:
        names = pa.array([name for own in self.groups for name in own], keys.TEXT)
        owners = (link for link, own in enumerate(self.groups) for _ in own)
        found: dict[str, dict[int, None]] = {}
        for group, link in zip(identities(names).to_pylist(), owners, strict=True):
            found.setdefault(group, {})[link] = None
        return {group: list(links) for group, links in found.items()}


def read_candidates(path: str | os.PathLike[str], view: View) -> tuple[Candidates, list[str]]:
    """From a CSV file, with warnings. Each row is one link, even if it repeats another."""
    try:
        data, warnings = decode(load(Path(path)), None)
        rows, notes = _rows(data.decode())
        sources, targets = (
            resolve.find_nodes(view.network, [row[end] for _, row in rows]) for end in _COLUMNS[:2]
        )
        cost = np.array([_cost(row.get("cost", ""), line) for line, row in rows])
        groups = [group_names(row.get("risk_groups", "")) for _, row in rows]
    except (InputError, csv.Error) as error:
        raise InputError(f"The candidates in {path} cannot be used: {error}") from None
    candidates = Candidates(view.model, sources, targets, cost, groups=groups * any(groups))
    return candidates, [f"{path}: {text}" for text in (*warnings, *notes)]


def _rows(text: str) -> tuple[list[tuple[int, dict[str, str]]], list[str]]:
    """Each with its line number, and warnings."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        lines = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
        for _, cells in lines:
            header = [re.sub(r"[\s-]+", "_", cell.lower()) for cell in cells]
            if {"source", "target"} <= set(header):
                break
        else:
            continue
        rows = []
        for line, cells in lines:
            row = dict(zip(header, cells, strict=False))
            if any(cells[len(header) :]) or (
                any(cells) and not (row.get("source") and row.get("target"))
            ):
                raise InputError(
                    f"line {line} does not fit the header. Give both ends, and quote lists."
                )
            if any(cells) and [*map(str.lower, cells)] != header:
                rows.append((line, row))
        unread = [name for name in header if name and name not in _COLUMNS]
        note = f"Columns other than {', '.join(_COLUMNS)} are not read: {', '.join(unread)}."
        return rows, [note] * bool(unread)
    raise InputError(f"no line names the columns. Begin the file with: {','.join(_COLUMNS)}")


def _cost(text: str, line: int) -> float:
    """A decimal comma is taken only where it cannot be a separator of thousands."""
    plain = text.replace(",", ".") if re.fullmatch(r"\d+,(\d{1,2}|\d{4,})", text) else text or "1"
    if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) or math.isinf(float(plain)):
        raise InputError(f"the cost on line {line} is {text!r}. Give a plain number, 0 or more.")
    return float(plain)
