"""The links that could be built, and which of them meet each need."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from tecc_db.core.graph import Graph, Ints, Mask
from tecc_db.core.indexing import NOTHING
from tecc_db.core.pairing import Floats
from tecc_db.core.placement import pair_codes
from tecc_db.core.ragged import distinct
from tecc_db.errors import InputError
from tecc_db.failures import Paths, System
from tecc_db.model import keys
from tecc_db.planning.needs import Need
from tecc_db.queries import resolve
from tecc_db.queries.domains import group_keys
from tecc_db.queries.failure_model import FailureModel


@dataclass(frozen=True, eq=False)
class Candidates:
    system: System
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
        transit, ignored = self.system.paths.transit, self.system.ignored
        if need.pieces is None:
            serves = transit[far] | np.isin(far, need.reachable)
            serves &= ~np.isin(far, need.nodes) & ~np.isin(far, need.down)
            if not self.system.anchored:  # two endpoints that are cabled together are a piece
                serves |= ~transit[near] & ~transit[far] & ~np.isin(far, need.down)
        else:
            piece = np.full(len(transit), -2)
            piece[need.nodes] = need.pieces
            serves = (piece[far] != -2) & (piece[far] != piece[near])
            serves &= ~np.isin(pair_codes(piece[near], piece[far]), need.joined)
        links = distinct(links[serves & ~ignored[near] & ~ignored[far]])
        for group in need.groups:
            links = np.setdiff1d(links, self._by_group.get(group, NOTHING), assume_unique=True)
        return links

    @cached_property
    def carries_transit(self) -> Mask:
        transit = self.system.paths.transit
        return transit[self.sources] & transit[self.targets]

    @cached_property
    def _paths(self) -> Paths:
        ends = (end.astype(np.int32) for end in (self.sources, self.targets))
        return Paths.of(Graph(self.system.graph.node_count, *ends), self.system.paths.transit)

    @cached_property
    def _degree(self) -> Ints:
        return np.diff(self._paths.adjacency.start)

    @cached_property
    def _by_group(self) -> dict[str, list[int]]:
        names = pa.array([name for own in self.groups for name in own], keys.TEXT)
        owners = (link for link, own in enumerate(self.groups) for _ in own)
        found: dict[str, dict[int, None]] = {}
        for group, link in zip(group_keys(names).to_pylist(), owners, strict=True):
            found.setdefault(group, {})[link] = None
        return {group: list(links) for group, links in found.items()}


def read_candidates(
    path: str | os.PathLike[str], model: FailureModel
) -> tuple[Candidates, list[str]]:
    """From a CSV file, with warnings."""
    from tecc_db.files.candidates import read_candidate_rows  # loads pyarrow's CSV reader

    try:
        rows = read_candidate_rows(Path(path))
        ends = [resolve.find_nodes(model.network, each) for each in (rows.sources, rows.targets)]
    except InputError as error:
        raise InputError(f"The candidates in {path} cannot be used: {error}") from None
    groups = rows.groups * any(rows.groups)
    candidates = Candidates(model.system, ends[0], ends[1], np.array(rows.costs), groups=groups)
    return candidates, [f"{path}: {text}" for text in rows.warnings]
