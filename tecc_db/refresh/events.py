"""Says in a few records what a run changed."""

from __future__ import annotations

import numpy as np

from tecc_db.core.graph import Ints, Mask
from tecc_db.core.stable_ids import NO_ID, among, count_pairs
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
        entered = (old_kind.take(new.row) != new.kind) & (new.mirror == 0)
        self.rows("became_bridge", new, entered & (new.kind == BRIDGE))
        self.rows("joined_chain", new, entered & (new.kind == PAIR))
        self.rows("no_longer_cut", old, (new_kind.take(old.row) == NO_CUT) & (old.mirror == 0))
        if not len(before.gone_link_ids):
            return
        shown = self.largest(np.zeros(len(before.gone_link_ids), np.int8))
        ids = keys.to_text(before.gone_link_ids.take(shown)).to_pylist()
        self.events += [
            Event("cut_link_removed", link_id, group_id=chain or None)
            for link_id, chain in zip(ids, before.gone_chains[shown].tolist(), strict=True)
        ]

    def rows(self, kind: str, cuts: CutRows, chosen: Mask) -> None:
        (places,) = chosen.nonzero()
        if not len(places):
            return
        topology, cuts = self.topology, cuts.take(places[self.largest(cuts.cut_off[places])])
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
            ids = ids[~among(ids, others) & (ids != NO_ID)]
            if not len(ids):
                continue
            chains, links = np.unique(ids, return_counts=True)
            for index in self.largest(links):
                self.events.append(Event(kind, group_id=int(chains[index]), size=int(links[index])))

    def groups(self, name: str, old_ids: Ints, new_ids: Ints) -> None:
        moved = np.flatnonzero(old_ids != new_ids)
        moved = moved[old_ids[moved] != NO_ID]
        if not len(moved):
            return
        origin, destination, sizes = count_pairs(old_ids[moved], new_ids[moved])
        lives_on = among(origin, new_ids[among(new_ids, origin)])
        for kind, chosen in ((f"{name}_split", lives_on), (f"{name}s_merged", ~lives_on)):
            for index in np.flatnonzero(chosen)[self.largest(sizes[chosen])]:
                ids = {"group_id": int(destination[index]), "other_id": int(origin[index])}
                self.events.append(Event(kind, None, None, None, **ids, size=int(sizes[index])))
