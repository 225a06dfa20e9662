"""Labs, drawings and dumps: containerlab, DOT, Batfish, NAPALM, Suzieq, NetJSON and meshviewer."""

import json

import networkx as nx
import pytest
import yaml

from tests.files.reading import attributes

CABLES = [
    ("leaf", "e1", "spine", "e1"),
    ("spine", "e2", "leaf", "e2"),
    ("spine", "e3", "007", "e1"),
]
BOTH_WAYS = CABLES + [(c, d, a, b) for a, b, c, d in CABLES]
EXPECTED = "007-spine leaf-spine leaf-spine"
NODES = {"leaf": None, "spine": {}, "007": {"kind": "linux"}}


def napalm(device, port, *wrappers):
    result = {}
    for near, near_port, far, far_port in BOTH_WAYS:
        table = result.setdefault(near, {})
        for wrapper in wrappers:
            table = table.setdefault(wrapper, {})
        table[near_port] = [{device: f"{far}.example.net", port: far_port}]
    return result


def objects(cables, near, far, device, port):
    return [{near: {device: a, port: b}, far: {device: c, port: d}} for a, b, c, d in cables]


DOCUMENTS = {
    "lab": {
        "topology": {
            "nodes": NODES,
            "links": [{"endpoints": [f"{a}:{b}", f"{c}:{d}"]} for a, b, c, d in CABLES],
        }
    },
    "lab, in full": {
        "topology": {
            "nodes": NODES,
            "links": [
                {"type": "veth", "endpoints": list(link.values())}
                for link in objects(CABLES, "a", "z", "node", "interface")
            ],
        }
    },
    "deployed lab": {"nodes": NODES, "links": objects(CABLES, "a", "z", "node", "interface")},
    "newly deployed lab": {
        "nodes": NODES,
        "links": [{"endpoints": link} for link in objects(CABLES, "a", "z", "node", "interface")],
    },
    "Batfish": {"edges": objects(BOTH_WAYS, "node1", "node2", "hostname", "interfaceName")},
    "a controller": {"links": objects(BOTH_WAYS, "src", "dst", "device", "port")},
    "NAPALM": napalm("hostname", "port"),
    "NAPALM in detail": napalm("remote_system_name", "remote_port"),
    "NAPALM through Nornir": napalm("hostname", "port", "get_lldp_neighbors"),
    "NAPALM through Salt": napalm("hostname", "port", "out"),
    "NAPALM in a list": [
        {"hostname": name, **result}
        for name, result in napalm("hostname", "port", "lldp_neighbors").items()
    ],
    "Suzieq": [
        {"namespace": "x", "hostname": a, "ifname": b, "peerHostname": c, "peerIfname": d}
        for a, b, c, d in BOTH_WAYS
    ],
    "a wrapped graph": {
        "graph": {
            "directed": False,
            "nodes": NODES,
            "edges": [{"source": a, "target": c} for a, _, c, _ in CABLES],
        }
    },
}


@pytest.mark.parametrize("kind", DOCUMENTS)
def test_documents(read, kind):
    assert read.graph(json.dumps(DOCUMENTS[kind]), "net") == EXPECTED
    assert read.graph(yaml.safe_dump(DOCUMENTS[kind]), "net.yml") == EXPECTED


LAB = """\
name: lab  # a comment
topology:
  defaults: {kind: srl, labels: {site: ams}}
  kinds:
    srl: {image: "srl:1", labels: {role: router}}
  groups:
    leaves: &leaves {labels: {role: leaf}}
  nodes:
    no: {group: leaves}
    010: {<<: *leaves, kind: linux}
    spare:
  links:
    - endpoints: [no:e1-1, 010:eth1]
    - endpoints: ["no:e1-2", "host:no-e1-2"]
    - endpoints: ["010:eth2", "host:other"]
    - {type: mgmt-net, endpoint: {node: no, interface: e1-3}, host-interface: x}
"""


def test_a_lab_hands_its_settings_down_and_has_no_hub_outside(read):
    assert read.graph(LAB, "lab") == "010-no spare"
    topology = read(LAB, "lab")
    assert attributes(topology) == {
        "no": {"site": "ams", "role": "leaf", "kind": "srl", "image": "srl:1", "group": "leaves"},
        "010": {"site": "ams", "role": "leaf", "kind": "linux"},
        "spare": {"site": "ams", "role": "router", "kind": "srl", "image": "srl:1"},
    }
    assert len(topology.omissions[0].subjects) == 3


def test_napalm_with_one_device_or_a_silent_one(read):
    table = {"e1": [{"hostname": "spine", "port": "e1"}], "e2": []}
    assert read.graph(json.dumps(table), "leaf.json") == "leaf-spine"
    assert "one device" in read.warning(json.dumps(table), "leaf.json")
    assert read.graph(json.dumps({"leaf": table, "mute": {}}), "net.json") == "leaf-spine mute"
    assert "of which devices" in read.refusal(json.dumps([table, table]), "net.json")


def test_netjson(read):
    graph = {
        "type": "NetworkGraph",
        "nodes": [
            {"id": "x", "local_addresses": ["x2", "any"], "properties": {"gateway": True}},
            {"id": "y", "local_addresses": ["y", "any"]},
        ],
        "links": [
            {"source": "x2", "target": "y"},
            {"source": "x", "target": "y", "properties": {"status": "down"}},
            {"source": "y", "target": "any"},
        ],
    }
    for document in (graph, {"type": "NetworkCollection", "collection": [graph]}):
        assert read.graph(json.dumps(document), "net.json") == "any-y x-y"
    assert attributes(read(json.dumps(graph), "net.json"))["x"]["gateway"] == "true"
    assert "2 graphs" in read.refusal(json.dumps({"collection": [graph, graph]}), "net.json")


def test_meshviewer(read):
    nodes = [
        {"node_id": name, "hostname": f"roof {name}", "is_online": name != "z"} for name in "xyz"
    ]
    nodes[0]["location"] = {"latitude": 50.5, "longitude": 8}
    ends = [("x", 1, "y", 2), ("x", 1, "y", 2), ("x", 3, "y", 4), ("y", 2, "z", 5)]
    links = [
        {"source": a, "target": c, "source_tq": 1, "type": "wifi"}
        | {"source_addr": f"02:00:00:00:00:0{b}", "target_addr": f"02:00:00:00:00:0{d}"}
        for a, b, c, d in ends
    ]
    content = json.dumps({"nodes": nodes, "links": links})
    assert read.graph(content, "net.json") == "x-y x-y z"
    topology = read(content, "net.json")
    assert topology.node_names.to_pylist() == ["roof x", "roof y", "roof z"]
    assert topology.latitudes.to_pylist() == [50.5, None, None]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('graph G { "a":"p1" -- "b":"p1"; b:p1 -- a:p1; a:p2:n -- b:p2 }', "a-b a-b"),
        (
            '/* x */ digraph { "a:swp1" -> "b:swp1"; "b:swp1" -> "a:swp1"; "a:eth0" -> "o:1" }',
            "a-b",
        ),
        ("graph { a:n -- b:s; a:n -- c; b -- a }", "a-b a-b a-c"),
        ("digraph { a -> b; b -> a; z }", "a-b z"),
        ("strict graph { a -- b; a -- b }", "a-b"),
        ("graph { a -- {b c} -- d }", "a-b a-c b-d c-d"),
        (
            "graph { a -- b; subgraph { edge [status=planned]; a -- b } a -- b [style=invis] }",
            "a-b",
        ),
        ('graph { a -- b [taillabel="Gi0/1" headlabel="Gi0/2"]; b:"Gi0/2" -- a:"Gi0/1" }', "a-b"),
        ('graph { a [label=<<b>x-1 "</b> {>]; charset=latin1; a -- "Köln-1" // x-1\n}', "Köln-1-a"),
    ],
)
def test_dot(read, content, expected):
    assert read.graph(content, "net") == expected


def test_dot_keeps_attributes_and_clusters(read):
    content = """graph { node [role=leaf color=red]; s [role=spine label="Spine\\n10.0.0.1"]
        subgraph cluster_1 { label=ams; a -- s [id=7 srlg="d,e"] } }"""
    topology = read(content, "net.gv")
    assert attributes(topology) == {
        "s": {"role": "spine", "label": "Spine", "cluster": "ams"},
        "a": {"role": "leaf", "cluster": "ams"},
    }
    assert (topology.link_ids.to_pylist(), topology.risk_groups.to_pylist()) == (["7"], ["d,e"])


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda graph: "\n".join(nx.generate_graphml(graph)), "net.graphml"),
        (lambda graph: "\n".join(nx.generate_gml(graph)), "net.gml"),
        (lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")), "net.json"),
    ],
)
def test_graph_formats_keep_attributes_and_follow_the_rules(read, write, name):
    graph = nx.MultiGraph()
    graph.add_node("x", role="leaf", tier=1, lon=1.0, lat=2.0)
    graph.add_edges_from([("x", "y", {"source_port": f"p1{unit}"}) for unit in ("", ".5")])
    graph.add_edge("x", "y", status="planned")
    assert read.graph(write(graph), name) == "x-y"
    assert attributes(read(write(graph), name)) == {"x": {"role": "leaf", "tier": "1"}, "y": {}}


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)
)


@pytest.mark.parametrize(
    ("name", "content", "fragment"),
    [
        ("a.dot", "graph {\n sw-1 -- b }", "line 2 has the name 'sw-1'"),
        ("a.dot", "graph { a -- 10.0.0.1 }", "'10.0.0.1'"),
        ("a.dot", "graph { a -- b }\ngraph { c -- d }", "line 2 follows the end"),
        ("a.dot", "graph { a -- b\n c -- d", "still open on line 2"),
        ("a.dot", "graph { a -- }", "not valid DOT"),
        ("a.dot", "graph " + "{" * 200 + "}" * 200, "nested deeper"),
        ("a.yml", LAB.replace(", 010:eth1", ""), "line 13 (item 1 of links) does not have two"),
        ("a.yml", LAB + "  links: []\n", "'links' twice"),
        ("a.yml", "links: [a,\n b", "line 3 is not valid YAML"),
        ("a.yml", "links: " + "[" * 200 + "]" * 200, "nested deeper"),
        ("a.yml", "links: &a [*a]", "aliases"),
        ("a.yml", ALIASES, "aliases"),
        ("a.yml", "topology:\n{{- range $i := seq 1 3 }}\n", "template"),
    ],
)
def test_refusals_name_the_cause(read, name, content, fragment):
    assert fragment in read.refusal(content, name)
