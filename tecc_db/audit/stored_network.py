"""A whole network as bytes, for a baseline."""

from __future__ import annotations

import json

import numpy as np
import pyarrow as pa

from tecc_db.audit.matching import locate_nodes
from tecc_db.core.cuts import find_cuts
from tecc_db.core.graph import Graph
from tecc_db.core.indexing import NOTHING
from tecc_db.model import keys
from tecc_db.model.fault_tree import LINK, NODE, Dependency, FaultTree, Part, Thing
from tecc_db.queries.network import Network

_ATTRIBUTE = "attribute."


def as_arrays(network: Network) -> dict[str, pa.Array]:
    """All that a failure model needs of a network."""
    names = {"node_names": network.node_names, "link_names": network.link_names}
    return {
        "node_keys": network.node_keys,
        "sources": network.graph.sources,
        "targets": network.graph.targets,
        "link_ids": network.link_ids,
        "risk_links": network.risk_links,
        "risk_groups": network.risk_groups,
        "fault_tree": pa.array([json.dumps(network.fault_tree)], keys.TEXT),
        **{name: column for name, column in names.items() if column is not None},
        **{_ATTRIBUTE + name: lists for name, lists in network.node_attributes.items()},
    }


def from_arrays(arrays: dict[str, pa.Array], tonight: Network) -> Network:
    """The inverse of `as_arrays`. `tonight` fills in what was not recorded then."""
    node_keys = arrays["node_keys"]
    ends = (
        arrays[end].to_numpy(zero_copy_only=False, writable=True) for end in ("sources", "targets")
    )
    graph = Graph(len(node_keys), *ends)
    attributes = {
        name.removeprefix(_ATTRIBUTE): lists
        for name, lists in arrays.items()
        if name.startswith(_ATTRIBUTE)
    }
    # An attribute that was not read then is taken to have been as it is.
    for name in tonight.node_attributes.keys() - attributes.keys():
        places = locate_nodes(node_keys, tonight.node_keys)
        attributes[name] = keys.take_or_null(tonight.node_attributes[name], places)
    is_same = graph.node_count == tonight.graph.node_count and all(
        map(np.array_equal, graph[1:], tonight.graph[1:])
    )
    cuts = tonight.cuts if is_same else find_cuts(graph)
    return Network(
        graph=graph,
        cuts=cuts,
        node_keys=node_keys,
        link_ids=arrays["link_ids"],
        link_aliases=node_keys[:0],
        aliased_links=NOTHING,
        chain_ids=np.arange(1, len(cuts.chains.start)),
        node_names=arrays.get("node_names"),
        link_names=arrays.get("link_names"),
        longitudes=None,
        latitudes=None,
        risk_links=arrays["risk_links"].to_numpy(),
        risk_groups=arrays["risk_groups"],
        warnings=(),
        node_attributes=attributes,
        node_urls=None,
        omissions=(),
        selection="",
        fault_tree=_fault_tree(arrays, tonight.fault_tree),
    )


def _fault_tree(arrays: dict[str, pa.Array], tonight: FaultTree) -> FaultTree:
    """Format 2 has none. What was there then is taken to have rested on what it does tonight."""
    if "fault_tree" not in arrays:
        present = {part.thing for part in tonight.parts}
        for kind, name in ((LINK, "link_ids"), (NODE, "node_keys")):
            present.update(
                Thing(kind, key)
                for key in (keys.to_values(arrays[name]) if tonight.dependencies else ())
            )
        return tonight._replace(
            dependencies=tuple(x for x in tonight.dependencies if present.issuperset(x.any_of))
        )
    parts, dependencies, outside, _ = json.loads(arrays["fault_tree"][0].as_py())
    return FaultTree(
        tuple(Part(*each) for each in parts),
        tuple(
            Dependency(Thing(*one), tuple(map(Thing._make, any_of))) for one, any_of in dependencies
        ),
        tuple(outside),
    )
