"""A network as it would be with links added, links and nodes taken away, or other keys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tecc_db.audit.matching import comparable, locate_nodes
from tecc_db.core.cuts import find_cuts
from tecc_db.core.extend import with_links
from tecc_db.core.graph import NONE, Graph, Ints
from tecc_db.core.indexing import NOTHING, only
from tecc_db.model import keys
from tecc_db.model.fault_tree import LINK, NODE, Dependency, FaultTree, Thing
from tecc_db.model.keys import Key
from tecc_db.queries.network import Network
from tecc_db.wording import counted

NEW_LINK = "new link"
_PER_NODE = ("node_keys", "node_names", "node_urls", "longitudes", "latitudes")


def with_new_links(
    network: Network, sources: Ints, targets: Ints, risks: Sequence[Sequence[str | Thing]] = ()
) -> Network:
    """The network with more links, which come last. Nodes keep their numbers.

    `risks` has the risk groups and the parts that each rests on.
    """
    count, old = len(sources), network.graph.link_count
    if not count:
        return network
    if network.link_ids.type == keys.INTEGER:
        ids = pa.array((pc.max(network.link_ids).as_py() or 0) + 1 + np.arange(count), keys.INTEGER)
    else:
        ids = pa.array([f"{NEW_LINK} {number + 1}" for number in range(count)], keys.TEXT)
    names = pa.nulls(old, keys.TEXT) if network.link_names is None else network.link_names
    groups = [[risk for risk in own if isinstance(risk, str)] for own in risks]
    members = [old + link for link, own in enumerate(groups) for _ in own]
    tree, down = network.fault_tree, network.links_down
    needs = (
        Dependency(Thing(LINK, id), (risk,))
        for id, own in zip(ids.to_pylist(), risks, strict=False)
        for risk in own
        if isinstance(risk, Thing)
    )
    return _on(
        with_links(network.graph, sources, targets),
        network,
        link_ids=keys.concat([network.link_ids, ids]),
        links_down=None if down is None else np.pad(down, (0, count)),
        fault_tree=tree._replace(dependencies=(*tree.dependencies, *needs)),
        link_names=keys.concat([names, pa.array([NEW_LINK] * count, keys.TEXT)]),
        risk_links=np.append(network.risk_links, np.array(members, np.int64)),
        risk_groups=keys.concat(
            [network.risk_groups, pa.array([name for own in groups for name in own], keys.TEXT)]
        ).cast(keys.TEXT),
    )


def without(network: Network, links: Ints = NOTHING, nodes: Ints = NOTHING) -> Network:
    """A node takes its links with it. A node that only loses links stays."""
    if not len(links) and not len(nodes):
        return network
    graph, stays = network.graph, ~only(network.graph.node_count, nodes)
    works = ~only(graph.link_count, links) & stays[graph.sources] & stays[graph.targets]
    node, link = (np.cumsum(kept, dtype=np.int32) - 1 for kept in (stays, works))
    aliased, grouped = works[network.aliased_links], works[network.risk_links]
    columns = dict.fromkeys(_PER_NODE, stays) | {"link_ids": works, "link_names": works}
    columns |= {"link_aliases": aliased, "risk_groups": grouped}
    return _on(
        Graph(int(stays.sum()), node[graph.sources[works]], node[graph.targets[works]]),
        network,
        aliased_links=link[network.aliased_links[aliased]],
        risk_links=link[network.risk_links[grouped]],
        links_down=None if network.links_down is None else network.links_down[works],
        **_attributes(network, np.flatnonzero(stays)),
        **{
            name: column.filter(kept)
            for name, kept in columns.items()
            if (column := getattr(network, name)) is not None
        },
    )


def keyed_like(model: Network, network: Network) -> Network:
    """If the two share no key, each node takes that of the one node of `model` with its name."""
    if (locate_nodes(network.node_keys, model.node_keys) != NONE).any():
        return network
    theirs, names = _names(model), _names(network)
    repeated = keys.concat([keys.duplicates(theirs), keys.duplicates(names)])
    twin = np.where(keys.locate(names, repeated) == NONE, keys.locate(names, theirs), NONE)
    if not (matched := int((twin != NONE).sum())):
        return network
    new = keys.take_or_null(model.node_keys, twin)
    new = pc.coalesce(*comparable(new, network.node_keys)) if new.null_count else new
    note = f"The two networks share no key, so {counted(matched, 'node was', 'nodes were')}"
    network = replace(
        network,
        node_keys=new,
        fault_tree=_rekeyed(
            network.fault_tree,
            dict(zip(keys.to_values(network.node_keys), keys.to_values(new), strict=True)),
        ),
        node_names=names,
        warnings=(*network.warnings, f"{note} matched by name."),
    )
    return _reordered(network, pc.sort_indices(new).to_numpy())


def _names(network: Network) -> pa.Array:
    shown = keys.to_text(network.node_keys)
    return shown if network.node_names is None else pc.coalesce(network.node_names, shown)


def _reordered(network: Network, order: Ints) -> Network:
    graph, place = network.graph, np.argsort(order).astype(np.int32)
    return _on(
        Graph(graph.node_count, place[graph.sources], place[graph.targets]),
        network,
        **_attributes(network, order),
        **{
            name: column.take(order)
            for name in _PER_NODE
            if (column := getattr(network, name)) is not None
        },
    )


def _attributes(network: Network, nodes: Ints) -> dict[str, dict[str, pa.Array]]:
    return {
        field: {name: values.take(nodes) for name, values in getattr(network, field).items()}
        for field in ("node_attributes", "spare_attributes")
    }


def _rekeyed(tree: FaultTree, new_key: dict[Key, Key]) -> FaultTree:
    def moved(thing: Thing) -> Thing:
        return (
            thing._replace(key=new_key.get(thing.key, thing.key)) if thing.kind == NODE else thing
        )

    return tree._replace(
        parts=tuple(
            x._replace(nodes=tuple(new_key.get(key, key) for key in x.nodes)) for x in tree.parts
        ),
        dependencies=tuple(
            Dependency(moved(one), tuple(map(moved, any_of))) for one, any_of in tree.dependencies
        ),
        outside=tuple(new_key.get(key, key) for key in tree.outside),
    )


def _on(graph: Graph, network: Network, **columns: object) -> Network:
    cuts = find_cuts(graph)
    unstored = np.full(len(cuts.chains.lengths), -1)
    return replace(network, graph=graph, cuts=cuts, chain_ids=unstored, **columns)  # type: ignore[arg-type]
