"""DOT: the language, with Graphviz as the oracle, and what a drawing means as a network."""

import random

import pytest

from tecc_db.files.dot_language import parse_dot
from tests.files.reading import attributes

NAMES = ["a", "b", "C", "7", "-.5", '"a"', '"x y"', r'"q\"\\"', '"x" + " y"', "é", '"no\\\nde"']
KEYS = ["role", "status"]


def random_dot(rng):
    kind, arrow = rng.choice([("graph", "--"), ("DiGraph", "->")])
    strict = rng.choice(["", "", "strict"])

    def settings(*more):
        chosen = rng.sample([*KEYS, *more], rng.randrange(3))
        values = ["1", "v", '""', '"]"', "<<b>x</b>>"]
        pairs = (f"{key}={rng.choice(values[: 2 if key == 'key' else 5])}" for key in chosen)
        return f"[{rng.choice(' ,;').join(pairs)}]"

    def side(depth):
        if depth < 3 and rng.random() < 0.25:
            opening = rng.choice(["", "subgraph", "subgraph s", "subgraph cluster_t"])
            return f"{opening} {body(depth + 1)}"
        nodes = rng.choices(NAMES, k=rng.choice([1, 1, 1, 2]))
        return ",".join(node + rng.choice(["", "", ":p", ':"q 1":n']) for node in nodes)

    def statement(depth):
        if rng.random() < 0.25:
            return rng.choice([f"node {settings()}", f"edge {settings()}", "label=x"])
        sides = f" {arrow} ".join(side(depth) for _ in range(rng.randint(1, 3)))
        return sides + rng.choice(["", settings() if strict else settings("key")])

    def body(depth):
        ends = [";", "\n", " /* { */ ", " // }\n", "\n# x\n"]
        count = rng.randrange(3 if depth else 8)
        return "{" + "".join(statement(depth) + rng.choice(ends) for _ in range(count)) + "}"

    return f"{strict} {kind} {body(0)}"


def test_the_language_is_read_as_graphviz_reads_it():
    pygraphviz = pytest.importorskip("pygraphviz", exc_type=ImportError)

    def values(get, *more):
        return [get(key) or "" for key in (*KEYS, *more)]

    rng, ports = random.Random(1), ("tailport", "headport")
    for _ in range(400):
        text = random_dot(rng)
        ours, theirs = parse_dot(text.encode()), pygraphviz.AGraph(string=text)
        assert [(name, values(node.get)) for name, node in ours.nodes.items()] == [
            (str(node), values(node.attr.get)) for node in theirs.nodes()
        ], text
        assert [(e.tail, e.head, values(e.attributes.get, *ports)) for e in ours.edges] == [
            (*map(str, edge), values(edge.attr.get, *ports)) for edge in theirs.edges()
        ], text


def test_defaults_for_edges_hold_from_where_they_stand(read):
    assert read.graph("graph { a -- b; edge [style=invis]; a -- b; b -- a }", "net") == "a-b"


MESH = 'digraph {{ "r1" -> "r2" [label="1.0"]; "r2" -> "r1"; r1 -> {0}; r2 -> {0} }}'


@pytest.mark.parametrize(
    "announced",
    ['"0.0.0.0/0"', '"::/0"', '"10.1.0.0/255.255.0.0"', '"fd00::/64"', 'lan [label="HNA"]'],
)
def test_an_announced_range_is_no_way_round(read, announced):
    assert read.graph(MESH.format(announced), "net") == "r1-r2"
    assert "2 edges: it leads to a range" in read.warning(MESH.format(announced), "net")


def test_a_subnet_in_a_drawing_is_a_segment(read):
    content = 'digraph { r1 -> "10.0.0.0/24"; r2 -> "10.0.0.0/24" }'
    assert read.graph(content, "net") == "10.0.0.0/24-r1 10.0.0.0/24-r2"


def test_a_link_of_infinite_cost_is_none(read):
    assert read.graph(MESH.format("r3 [label=INFINITE]"), "net") == "r1-r2 r3"


def two_boxes(name, label=""):
    def node(box, port):
        return f'"{name.format(box=box, port=port)}"'

    def cluster(box):
        nodes = (f'{node(box, port)} [label="{label.format(port=port)}"]' for port in (1, 2))
        return f'subgraph cluster_{box} {{ label="{box}"; {" ".join(nodes)} }}'

    edges = (f"{node('x', port)} -- {node('y', port)}" for port in (1, 2))
    return f"graph {{ subgraph cluster_ams {{ {cluster('x')} }} {cluster('y')} {' '.join(edges)} }}"


@pytest.mark.parametrize(
    "content",
    [
        two_boxes("{box}.Eth/{port}"),
        two_boxes("{box}:swp{port}"),
        two_boxes("{box}_p{port}"),
        two_boxes("{box} {port}"),
        two_boxes("{box}{port}", "Gi0/{port}"),
    ],
)
def test_a_cluster_of_ports_is_a_device(read, content):
    assert read.graph(content, "net") == "x-y x-y"
    assert attributes(read(content, "net")) == {"x": {"cluster": "ams"}, "y": {}}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (two_boxes("{box}_r{port}"), "x_r1-y_r1 x_r2-y_r2"),
        ("graph { subgraph cluster_x { x_p1 x_p2 } core -- {x_p1 x_p2} }", "core-x_p1 core-x_p2"),
        ("graph { subgraph cluster_x { g [label=eth1] h [label=eth1] } s -- {g h} }", "g-s h-s"),
        (
            "graph { subgraph cluster_1 { label=sw swp1 } subgraph cluster_2 { label=sw swp2 }"
            "c -- {swp1 swp2} }",
            "c-sw (swp1) c-sw (swp2)",
        ),
    ],
)
def test_devices_in_clusters_are_not_merged(read, content, expected):
    assert read.graph(content, "net") == expected
