"""The networks in topohub, as published and as other programs write them, read back whole."""

import csv
import json
import random
from collections import defaultdict
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
import topohub

from tecc_db import analyze
from tests.files.reading import links, read_topology
from tests.oracle import brute_force
from tests.seeded import cases

DATA = Path(topohub.__file__).parent / "data"
EXAMPLES = Path(__file__).parents[2] / "examples"
# All are read as they are. To keep the suite quick, every so-many is written in the other formats.
STRIDES = {"topozoo": 1, "sndlib": 1, "caida": 5, "backbone": 12, "gabriel": 25}


def write_csv(graph, path):
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([("from", "to"), *graph.edges()])


def write_xlsx(graph, path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("from", "to"), *graph.edges()]:
        sheet.append(row)
    book.save(path)


WRITERS = {
    "csv": write_csv,
    "edgelist": nx.write_edgelist,
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "xlsx": write_xlsx,
}


def nodes_of(topology):
    columns = [topology.node_ids, topology.node_names, topology.longitudes, topology.latitudes]
    return list(zip(*(column.to_pylist() for column in columns), strict=True))


def cuts_by_cycles(edges):
    """Bridges and chains: a bridge is on no cycle, and a chain's links are on the same cycles."""
    graph = nx.Graph((*ends, {"link": link}) for link, ends in enumerate(edges))
    tree = [(a, b, graph[a][b]["link"]) for a, b in nx.dfs_edges(graph)]
    rng, cycles, open_at = random.Random(0), {}, defaultdict(int)
    for link in set(range(len(edges))) - {link for *_, link in tree}:
        cycles[link] = rng.getrandbits(128)
        for end in edges[link]:
            open_at[end] ^= cycles[link]
    for parent, child, link in reversed(tree):
        cycles[link] = open_at[child]
        open_at[parent] ^= open_at[child]
    alike = defaultdict(set)
    for link, signature in cycles.items():
        alike[signature].add(link)
    return alike.pop(0, set()), {frozenset(chain) for chain in alike.values() if len(chain) > 1}


@pytest.mark.parametrize("group", STRIDES)
def test_topohub(group, tmp_path):
    paths = sorted((DATA / group).rglob("*.json"))
    assert len(paths) >= 20
    sample = set(random.Random(0).sample(paths, min(len(paths), cases(len(paths)))))
    for number, path in enumerate(paths):
        if path not in sample:
            continue
        document = json.loads(path.read_bytes())
        nodes = [(str(node["id"]), node.get("name"), *node["pos"]) for node in document["nodes"]]
        edges = [(edge["source"], edge["target"]) for edge in document["edges"]]
        topology = read_topology(path)
        assert links(topology) == [(str(source), str(target)) for source, target in edges], path
        assert nodes_of(topology) == nodes, path
        assert (topology.undirected, topology.warnings) == (True, ()), path
        analysis = analyze(links(topology))
        bridges = {bridge.link for bridge in analysis.bridges()}
        chains = {frozenset(chain.links.tolist()) for chain in analysis.chains()}
        assert (bridges, chains) == cuts_by_cycles(edges), path

        if number % STRIDES[group]:
            continue
        graph = nx.MultiGraph()
        for node, (key, name, longitude, latitude) in zip(document["nodes"], nodes, strict=True):
            graph.add_node(node["id"], name=name or key, Longitude=longitude, Latitude=latitude)
        graph.add_edges_from(edges)
        for kind, write in WRITERS.items():
            if kind == "xlsx" and number % 10:
                continue
            write(graph, copy := tmp_path / f"copy.{kind}")
            topology = read_topology(copy)
            assert links(topology) == [(str(a), str(b)) for a, b in graph.edges()], (path, kind)
            assert (topology.link_ids, topology.warnings) == (None, ()), (path, kind)
            if kind in ("graphml", "gml"):
                named = [(key, name or key, *place) for key, name, *place in nodes]
                assert nodes_of(topology) == named, (path, kind)


def test_the_backbone_example_is_the_network_that_it_credits():
    original = topohub.get("topozoo/Bellcanada", use_names=True)
    topology = read_topology(EXAMPLES / "backbone.json")
    assert links(topology) == [(edge["source"], edge["target"]) for edge in original["edges"]]
    published = [(n["id"], n["name"], *n["pos"]) for n in original["nodes"]]
    moved = [a[:2] for a, b in zip(nodes_of(topology), published, strict=True) if a != b]
    assert moved == [("Vernon", "Vernon")]  # examples/README.md says why


def test_the_small_example_has_a_bridge_a_ring_and_a_core():
    topology = read_topology(EXAMPLES / "links.csv")
    ids = topology.link_ids.to_pylist()
    answer = brute_force(links(topology))
    assert [ids[link] for link in answer.bridges] == ["L11"]
    assert [{ids[link] for link in chain} for chain in answer.chains] == [{"L7", "L8", "L9", "L10"}]
    assert set(max(answer.components, key=len)) == {"core1", "core2", "core3", "core4"}
