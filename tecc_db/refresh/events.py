"""Says in a few records what a run changed."""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import Ints
from tecc_db.core.stable_ids import NO_ID, among
from tecc_db.model import keys
from tecc_db.model.records import Event
from tecc_db.model.topology import Topology
from tecc_db.refresh.labels import BRIDGE, NO_CUT, PAIR, CutRows, Labels, NodeIds
from tecc_db.refresh.previous import Previous

MOST_OF_A_KIND = 50


def describe_changes(
    before: Previous, after: Labels, topology: Topology
) -> tuple[list[Event], int]:
    """The largest events of each kind, and how many more there were."""
    log = _Log(topology)
    old = before.labels
    log.links(before, after.cuts)
    log.chains(np.concatenate([old.cuts.chain, before.gone_chains]), after.cuts)
    for name, old_ids, new_ids in zip(NodeIds._fields, old.nodes, after.nodes, strict=True):
        log.groups(name, old_ids, new_ids)
    return log.events, log.left_out


class _Log:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.events: list[Event] = []
        self.left_out = 0

    def largest(self, sizes: Ints) -> Ints:
        self.left_out += max(0, len(sizes) - MOST_OF_A_KIND)
        return np.argsort(-sizes, kind="stable")[:MOST_OF_A_KIND]

    def links(self, before: Previous, new: CutRows) -> None:
        old = before.labels.cuts
        old_kind, new_kind = np.full((2, self.topology.row_count), NO_CUT, np.int8)
        old_kind[old.row], new_kind[new.row] = old.kind, new.kind
        entered = new.take((old_kind.take(new.row) != new.kind) & (new.mirror == 0))
        self.rows("became_bridge", entered.take(entered.kind == BRIDGE))
        self.rows("joined_chain", entered.take(entered.kind == PAIR))
        self.rows("no_longer_cut", old.take((new_kind.take(old.row) == NO_CUT) & (old.mirror == 0)))
        shown = self.largest(np.zeros(len(before.gone_link_ids), np.int8))
        ids = keys.to_text(before.gone_link_ids.take(shown)).to_pylist()
        self.events += [
            Event("cut_link_removed", link_id, group_id=chain or None)
            for link_id, chain in zip(ids, before.gone_chains[shown].tolist(), strict=True)
        ]

    def rows(self, kind: str, cuts: CutRows) -> None:
        topology, cuts = self.topology, cuts.take(self.largest(cuts.cut_off))
        ends = (
            topology.node_keys.take(end[cuts.row]) for end in (topology.sources, topology.targets)
        )
        names = (
            keys.to_text(column).to_pylist() for column in (topology.link_ids(cuts.row), *ends)
        )
        for link_id, source, target, chain, cut_off in zip(
            *names, cuts.chain.tolist(), cuts.cut_off.tolist(), strict=True
        ):
            size = cut_off if cut_off > 0 else None
            self.events.append(Event(kind, link_id, source, target, chain or None, size=size))

    def chains(self, old_ids: Ints, new: CutRows) -> None:
        for kind, ids, others in (
            ("chain_opened", new.chain[new.mirror == 0], old_ids),
            ("chain_closed", old_ids, new.chain),
        ):
            chains, links = np.unique(
                ids[~np.isin(ids, others) & (ids != NO_ID)], return_counts=True
            )
            for index in self.largest(links):
                self.events.append(Event(kind, group_id=int(chains[index]), size=int(links[index])))

    def groups(self, name: str, old_ids: Ints, new_ids: Ints) -> None:
        moved = np.flatnonzero(old_ids != new_ids)
        moved = moved[old_ids[moved] != NO_ID]
        if not len(moved):
            return
        olds, old_index = np.unique(old_ids[moved], return_inverse=True)
        news, new_index = np.unique(new_ids[moved], return_inverse=True)
        moves, sizes = np.unique(old_index * len(news) + new_index, return_counts=True)
        origin, destination = olds[moves // len(news)], news[moves % len(news)]
        lives_on = np.isin(origin, new_ids[among(new_ids, olds)])
        for kind, chosen in ((f"{name}_split", lives_on), (f"{name}s_merged", ~lives_on)):
            for index in np.flatnonzero(chosen)[self.largest(sizes[chosen])]:
                ids = {"group_id": int(destination[index]), "other_id": int(origin[index])}
                self.events.append(Event(kind, None, None, None, **ids, size=int(sizes[index])))
