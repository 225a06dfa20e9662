"""Networks for tests, made without a database."""

import pyarrow as pa

from tecc_db.api.questions import Questions
from tecc_db.model import keys
from tecc_db.model.fault_tree import FaultTree
from tecc_db.model.topology import Rows, build_topology
from tecc_db.queries.network import build_network


def make_network(
    links,
    nodes=(),
    *,
    ids=None,
    names=None,
    link_names=None,
    places=None,
    groups=None,
    merge=False,
    attributes=None,
    selection="",
    fault_tree=None,
):
    """`links` are (source, target) pairs, whose ids count from 0 unless `ids` gives them.

    `names` maps nodes to names and `places` to (longitude, latitude). `link_names` has an entry
    per link. `groups` maps each risk group to the positions of its links, and `attributes`
    each attribute to the nodes' values.
    """
    nodes = list(dict.fromkeys([*nodes, *(names or ()), *(places or ())]))
    nodes += [n for values in (attributes or {}).values() for n in values if n not in nodes]
    nodes = list(dict.fromkeys(nodes))
    node_details, link_details = {}, {}
    if names:
        node_details["name"] = keys.from_values([names.get(node) for node in nodes])
    if places:
        for axis, title in enumerate(["longitude", "latitude"]):
            values = [str(places[node][axis]) if node in places else None for node in nodes]
            node_details[title] = keys.from_values(values)
    if link_names:
        link_details["name"] = keys.from_values(link_names)
    if groups:
        listed = [[] for _ in links]
        for group, members in groups.items():
            for link in members:
                listed[link].append(group)
        link_details["risk_groups"] = keys.from_values([",".join(each) for each in listed])
    rows = Rows(
        link_handles=keys.from_values(list(range(len(links)) if ids is None else ids)),
        sources=keys.from_values([source for source, _ in links]),
        targets=keys.from_values([target for _, target in links]),
        node_handles=keys.from_values(nodes),
        link_details=link_details,
        node_details=node_details,
        node_attributes={
            name: pa.array([values.get(node) for node in nodes], keys.TEXT)
            for name, values in (attributes or {}).items()
        },
        fault_tree=fault_tree or FaultTree(),
    )
    return build_network(build_topology(rows, merge=merge), rows, selection=selection)


class Asked(Questions):
    """The public questions, of a network at hand."""

    def __init__(self, network):
        self.network = network

    def _network(self):
        return self.network

    def _open_like(self, other):
        return other


def ask(links, nodes=(), **details):
    return Asked(make_network(links, nodes, **details))
