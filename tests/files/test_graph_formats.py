import gzip
import json

import networkx as nx
import pytest

from tests.files.reading import links, plain

WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges"), indent=1),
}
ZURICH = 'Zürich "A" & co'


def graphml(body, keys=""):
    return f'<graphml>{keys}<graph edgedefault="undirected">\n{body}</graph></graphml>'


@pytest.fixture
def graph():
    graph = nx.MultiGraph()
    graph.add_node(ZURICH, Longitude=8.5, Latitude=47.25, name="Main")
    graph.add_node("007", name="Spy")
    graph.add_node("NA", name="None")
    graph.add_node("alone", Longitude=0.0, Latitude=-1.0, name="Far")
    graph.add_edge(ZURICH, "007", name="first", srlg="d1;d2")
    graph.add_edges_from([(ZURICH, "007"), ("007", "NA"), ("NA", "NA")])
    return graph


@pytest.mark.parametrize("kind", WRITERS)
def test_a_multigraph_is_read_whole(read, graph, kind):
    content = WRITERS[kind](graph)
    expected = {
        "sources": [ZURICH, ZURICH, "007", "NA"],
        "targets": ["007", "007", "NA", "NA"],
        "link_ids": None,
        "link_names": ["first", None, None, None],
        "risk_groups": ["d1;d2", None, None, None],
        "node_ids": [ZURICH, "007", "NA", "alone"],
        "node_names": ["Main", "Spy", "None", "Far"],
        "longitudes": [8.5, None, None, 0.0],
        "latitudes": [47.25, None, None, -1.0],
        "undirected": True,
        "warnings": (),
        "node_attributes": {},
        "omissions": (),
    }
    assert plain(read(content, f"net.{kind}")) == expected
    assert plain(read(content.encode("utf-16"), "no_suffix")) == expected
    assert plain(read(gzip.compress(content.encode()), f"net.{kind}.gz")) == expected


@pytest.mark.parametrize("kind", WRITERS)
def test_ids_direction_and_chosen_attributes(read, kind):
    graph = nx.MultiDiGraph()
    graph.add_edge("p", "q", id="x", ref="r1", duct="d", Source="survey")
    graph.add_edge("q", "p", id="y", ref="r2")
    content, name = WRITERS[kind](graph), f"net.{kind}"
    assert not read(content, name).undirected
    assert read(content, name).link_ids.to_pylist() == ["x", "y"]
    assert read(content, name, id="").link_ids is None
    chosen = read(content, name, id="ref", risk_groups="duct")
    assert chosen.link_ids.to_pylist() == ["r1", "r2"]
    assert chosen.risk_groups.to_pylist() == ["d", None]
    assert "Did you mean 'duct'" in read.refusal(content, name, risk_groups="ducts")


@pytest.mark.parametrize("kind", ["gml", "json"])
def test_lists_and_positions(read, kind):
    graph = nx.Graph()
    graph.add_node("p", pos=[1.5, 2])
    graph.add_edge("p", "q", risk_groups=["a,b", "c"])
    graph.add_edge("q", "r", risk_groups=["d"])
    topology = read(WRITERS[kind](graph), f"net.{kind}")
    assert list(map(json.loads, topology.risk_groups.to_pylist())) == [["a,b", "c"], ["d"]]
    assert topology.longitudes.to_pylist() == [1.5, None, None]
    assert topology.latitudes.to_pylist() == [2, None, None]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_short_is_refused(read, graph, kind):
    content = WRITERS[kind](graph)
    for length in range(20, len(content), 13):
        assert "line " in read.refusal(content[:length], f"net.{kind}")


def test_gml_with_repeated_labels_and_undeclared_parallel_links(read):
    topology = read(
        """Creator "by hand" # a comment
        graph [
          node [ id 0 label "None" graphics [ x 1 y 2 ] ] node [ id 1 label "None" ]
          node [ id 2 label "AT&T [#1]" ]
          edge [ source 0 target 1 id "e0" ] edge [ source 0 target 1 LinkLabel "10G" ]
        ]""",
        "net.txt",
    )
    assert links(topology) == [("0", "1"), ("0", "1")]
    assert topology.node_names.to_pylist() == ["None", "None", "AT&T [#1]"]
    assert topology.link_ids.to_pylist() == ["e0", "0~1"]
    assert topology.link_names.to_pylist() == [None, "10G"]
    assert topology.longitudes.to_pylist() == [1, None, None]


def test_graphml_with_groups_defaults_and_a_declared_encoding(read):
    content = '<?xml version="1.0" encoding="windows-1252"?>' + graphml(
        """<node id="box"><graph><node id="n0"><data key="g"><y:ShapeNode>
        <y:Geometry x="3" y="4"/><y:NodeLabel>Köln<y:LabelModel/></y:NodeLabel>
        </y:ShapeNode></data></node></graph></node><node id="n1"/>
        <edge id="0" source="n0" target="n1"/><edge id="1" source="n1" target="n1"/>""",
        '<key id="d" for="edge" attr.name="srlg"><default>duct</default></key>',
    )
    topology = read(content.encode("cp1252"), "net.graphml")
    assert topology.node_ids.to_pylist() == ["n0", "n1"]
    assert topology.node_names.to_pylist() == ["Köln", None]
    assert topology.latitudes.to_pylist() == [4, None]
    assert topology.link_ids.to_pylist() == ["0", "1"]
    assert topology.risk_groups.to_pylist() == ["duct", "duct"]


@pytest.mark.parametrize(
    "document",
    [
        {"nodes": [{"id": "p"}, {"id": "q"}], "links": [{"source": "p", "target": "q"}]},
        {"nodes": [{"name": "q"}, {"name": "p"}], "links": [{"source": 1, "target": 0}]},
        {"nodes": [{"id": "q"}, {"id": "p"}], "links": [{"source": 1, "target": 0}]},
        {"nodes": ["p", "q"], "edges": [["p", "q"]]},
        {"edges": [{"from": "p", "to": "q"}], "links": []},
        {"links": [{"source": {"id": "p"}, "target": {"id": "q"}}]},
        [{"src": "p", "dst": "q"}],
    ],
)
def test_json_dialects(read, document):
    topology = read(json.dumps(document), "net.json")
    assert links(topology) == [("p", "q")]
    assert (topology.undirected, topology.warnings) == (False, ())


def test_json_ids_come_before_positions(read):
    document = {"nodes": [{"id": 1}, {"id": 0}], "links": [{"source": 0, "target": 1.0}]}
    assert links(read(json.dumps(document), "net.json")) == [("0", "1")]


@pytest.mark.parametrize(
    ("content", "fragment"),
    [
        (graphml('<node id="p"/>\n<edge source="p" target="z"/>'), "line 3 ends at 'z'"),
        (
            '{"directed": false, "multigraph": false, "links": [["p", "q"],\n["q", "p"]]}',
            "line 2 (item 2 of links) joins two nodes again",
        ),
    ],
)
def test_warnings(read, content, fragment):
    assert fragment in read.warning(content, "net")


TWO_EDGES = '<edge id="5" source="p" target="q"/>\n<edge id="5" source="q" target="r"/>'
LINK = '{"id": 5, "source": "p", "target": "q"}'


@pytest.mark.parametrize(
    ("kind", "content", "fragment"),
    [
        ("graphml", graphml(TWO_EDGES), "'5' on line 3 is a duplicate of the one on line 2"),
        ("graphml", graphml('<node id="p"/>\n<node id="p"/>'), "node id 'p' on line 3"),
        ("graphml", graphml("<node/>"), "node on line 2 has no id"),
        ("graphml", graphml("<hyperedge/>"), "line 2 has a <hyperedge>"),
        ("graphml", graphml("</graph><graph>"), "line 2 begins a second graph"),
        ("graphml", graphml(""), "no nodes and no links"),
        ("graphml", "<unknown/>", "<unknown>"),
        ("gml", 'graph [ node [ id 0 label "p" ]\nedge [ source 0 target 1 ] ]', "line 2 ends at"),
        ("gml", "graph [ node [ id 0\nedge [ source 0 target 0 ] ] ]", "line 2 is not directly"),
        ("gml", "graph [ ]\nedge [ source 0 target 0 ]", "line 2 is not directly"),
        ("gml", "graph [\nedge [ source 0 target 1 target 2 ] ]", "line 2 has several"),
        ("gml", "graph [ ] graph [ ]", "2 `graph"),
        ("gml", "graph [ ]\n]", "line 2 is not valid GML"),
        ("json", f'{{"a": {{"links": []}},\n"links": [{LINK},\n\n{LINK}]}}', "'5' on line 4"),
        ("json", f'{{"links": [{LINK}], "links": []}}', "'links' twice"),
        ("json", f'{{"links": [{LINK}], "edges": [{LINK}]}}', "both"),
        ("json", '{"nodes": [{"id": 7},\n{"id": "7"}], "links": []}', "node id '7' on line 2"),
        ("json", '{"nodes": []}', 'no list called "links"'),
        ("json", '{"links": [\n7]}', "line 2 (item 1 of links) is no link"),
        ("json", '{"links": [{"left": 1, "right": 2}]}', "--source and --target"),
        ("json", '{"links": [["p", "\\ud800"]]}', "no character"),
        ("json", '{"links": [["p", "\\u0000"]]}', "no character"),
    ],
)
def test_refusals_name_the_cause(read, kind, content, fragment):
    assert fragment in read.refusal(content, f"net.{kind}")
