"""The links that could be built, and which of them meet each need."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import nullcontext, suppress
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
from tecc_db.model.fault_tree import Thing
from tecc_db.planning.needs import Need
from tecc_db.queries import resolve
from tecc_db.queries.domains import SITE, group_keys
from tecc_db.queries.failure_model import FailureModel
from tecc_db.queries.naming import Names

_MOST_WARNINGS = 20


@dataclass(frozen=True, eq=False)
class Candidates:
    system: System
    sources: Ints
    targets: Ints
    cost: Floats
    copies: int = 1  # how often each can be built
    groups: list[list[str]] = field(default_factory=list)  # empty if none has any
    # Beside `groups`: each as a risk group's name or a part, with its lasting name.
    risks: list[dict[str, str | Thing]] = field(default_factory=list)
    dislike: Floats | None = None  # decides between sets of equal cost

    def __len__(self) -> int:
        return len(self.cost)

    def meeting(self, need: Need) -> Ints:
        near = np.repeat(need.nodes, self._degree[need.nodes])
        far, links = self._paths.around(need.nodes)
        transit, ignored = self.system.paths.transit, self.system.ignored
        if need.pieces is None:
            serves = self.system.paths.leads(far, near) | np.isin(far, need.reachable)
            serves &= ~np.isin(far, need.nodes) & ~np.isin(far, need.down)
            if not self.system.anchored:  # two endpoints that are cabled together are a piece
                serves |= ~transit[near] & ~transit[far] & ~np.isin(far, need.down)
        else:
            piece = np.full(len(transit), -2)
            piece[need.nodes] = need.pieces
            serves = (piece[far] != -2) & (piece[far] != piece[near])
            serves &= ~np.isin(pair_codes(piece[near], piece[far]), need.joined)
        links = distinct(links[serves & ~ignored[near] & ~ignored[far] & ~self._is_barred[links]])
        for group in need.groups:
            links = np.setdiff1d(links, self._by_group.get(group, NOTHING), assume_unique=True)
        return links

    @cached_property
    def carries_transit(self) -> Mask:
        transit = self.system.paths.transit
        return transit[self.sources] & transit[self.targets]

    @cached_property
    def _is_barred(self) -> Mask:
        return self.system.is_barred(self.sources, self.targets)

    @cached_property
    def _paths(self) -> Paths:
        ends = (end.astype(np.int32) for end in (self.sources, self.targets))
        return Paths.of(Graph(self.system.graph.node_count, *ends), self.system.tier)

    @cached_property
    def _degree(self) -> Ints:
        return np.diff(self._paths.adjacency.start)

    @cached_property
    def _by_group(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for link, own in enumerate(self.risks):
            for key in own:
                found.setdefault(key, []).append(link)
        return found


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
    groups, warnings = rows.groups if any(rows.groups) else [], list(rows.warnings)
    meant = _risks_called(model, dict.fromkeys(name for own in groups for name in own), warnings)
    risks = [dict(meant[name] for name in own) for own in groups]
    candidates = Candidates(
        model.system, ends[0], ends[1], np.array(rows.costs), groups=groups, risks=risks
    )
    return candidates, [f"{path}: {text}" for text in warnings]


def _risks_called(
    model: FailureModel, wanted: Iterable[str], warnings: list[str]
) -> dict[str, tuple[str, str | Thing]]:
    """Per name, the lasting name and the risk group or part that it means."""
    names, domains, meant = Names(model), model.elements.domains, {}
    parts = dict(zip(model.part_rows.tolist(), model.fault_tree.parts, strict=True))
    for name in wanted:
        rows = names.domains_called(name)
        rows = rows[domains.kind[rows] != SITE]
        if len(rows) != 1 and (len(rows) or ":" in name):
            with suppress(InputError) if not len(rows) else nullcontext():
                rows = np.flatnonzero(np.isin(model.elements.of_domain, names.find(name)))[:1]
        risk: str | Thing = name
        key = group_keys(pa.array([name], keys.TEXT))[0].as_py()
        if len(rows) and domains.kind[row := int(rows[0])] != SITE:
            key, risk = (
                domains.key[row].as_py(),
                parts[row].thing if row in parts else domains.name[row].as_py(),
            )
        elif len(warnings) < _MOST_WARNINGS:
            warnings.append(f"{names.not_found('risk group', name)} It counts as a new one.")
        meant[name] = key, risk
    return meant
