"""Python's own objects, and Parquet, give the network that the same rows give as CSV."""

import pydoc

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

import tecc_db
from tecc_db import InputError
from tecc_db.model.source import KEYWORDS
from tests.oracle import brute_force

PAIRS = [(1, 2), (2, 3), (3, 1), (3, 10), (3, 10), (10, 4)]
COLUMNS = {"source": [a for a, _ in PAIRS], "target": [b for _, b in PAIRS]}
SHAPES = {
    "pairs": lambda: PAIRS,
    "generator": lambda: iter(PAIRS),
    "array": lambda: np.array(PAIRS),
    "dicts": lambda: [{"from": a, "to": b} for a, b in PAIRS],
    "columns": lambda: COLUMNS,
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas without names": lambda: pd.DataFrame(PAIRS),
    "pandas with floats": lambda: pd.DataFrame([*PAIRS, (1, None)], columns=["a", "b"]),
    "pandas with an index": lambda: pd.DataFrame(COLUMNS).set_index(["source", "target"]),
    "pandas categories": lambda: pd.DataFrame(COLUMNS).astype("category"),
    "polars": lambda: pl.DataFrame(COLUMNS),
    "lazy polars": lambda: pl.LazyFrame(COLUMNS),
    "arrow": lambda: pa.table(COLUMNS),
    "networkx": lambda: nx.MultiGraph(PAIRS),
    "edges of networkx": lambda: nx.MultiGraph(PAIRS).edges(data=True),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_network_with_numbers_for_keys(shape):
    network, expected = tecc_db.read(SHAPES[shape]()), brute_force(PAIRS)
    summary = network.summary
    assert (summary.nodes, summary.links) == (5, 6)
    assert (summary.bridges, summary.cut_pairs) == (len(expected.bridges), len(expected.cut_pairs))
    assert network.what_if(between=[(3, 10)], anchors=4).cut_off == [1, 2, 3]


CABLES = {
    "id": [1, 2, 3, 4],
    "device_a": ["a", "b", "b", "c"],
    "port_a": ["e0", "e0", "e1", "e1"],
    "device_b": ["b", "a", "c", "a"],
    "port_b": ["e0", "e0", "e0", "e1"],
    "status": ["up", "up", "up", "planned"],
    "risk_groups": [["duct, north"], [], ["duct, north", "x"], None],
}


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_the_cabling_rules_and_risk_groups_apply(frame):
    network = tecc_db.read(frame(CABLES))
    assert (network.summary.links, network.summary.bridges) == (2, 2)
    assert network.what_if(groups=["duct, north"], anchors="b").cut_off == ["a", "c"]
    assert network.what_if(3, anchors="b").cut_off == ["c"]


@pytest.mark.parametrize("shape", [list, pl.DataFrame, nx.MultiGraph])
@pytest.mark.parametrize("nested", [False, True])
def test_a_further_column_raises_its_doubt(shape, nested):
    states = [{"closed": link > 0} for link in range(len(PAIRS))]
    more = [{"vars": state} for state in states] if nested else states
    edges = [(a, b, data) for (a, b), data in zip(PAIRS, more, strict=True)]
    records = [{"source": a, "target": b, **data} for a, b, data in edges]
    (doubt,) = (
        tecc_db.read(shape(edges if shape is nx.MultiGraph else records))
        .links()
        .annex["assumptions"]
    )
    assert doubt["worst_readings"][0]["gone"] == ["1~2"]


def test_parquet_is_a_file_format(tmp_path):
    path = tmp_path / "cables"
    pd.DataFrame(CABLES, index=[7, 5, 3, 1]).to_parquet(path)
    network = tecc_db.read(path)
    assert network.what_if(groups=["duct, north"], anchors="b").cut_off == ["a", "c"]
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged or is no Parquet"):
        tecc_db.read(path)


def test_a_small_parquet_file_cannot_stand_for_gigabytes(tmp_path):
    notes = pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 900_000])
    table = pa.table({"source": np.arange(20_000), "target": np.arange(20_000), "note": notes})
    parquet.write_table(table, tmp_path / "a.parquet", store_schema=False, write_statistics=False)
    with pytest.raises(InputError, match="decompresses to more than"):
        tecc_db.read(tmp_path / "a.parquet")


ROLES = {"id": [1, 4, 99], "role": ["core", "leaf", "leaf"]}


@pytest.mark.parametrize("shape", ["pandas", "indexed", "polars", "dicts", "mapping", "file"])
def test_a_table_of_nodes_adds_nodes_and_attributes(shape, tmp_path):
    (tmp_path / "nodes.csv").write_text("sep=;\nnode; role\n1; core\n \n4; leaf\n99; leaf\n")
    nodes = {
        "pandas": pd.DataFrame(ROLES),
        "indexed": pd.DataFrame(ROLES).set_index("id"),
        "polars": pl.DataFrame(ROLES),
        "dicts": pd.DataFrame(ROLES).to_dict("records"),
        "mapping": pd.DataFrame(ROLES).set_index("id").to_dict("index"),
        "file": tmp_path / "nodes.csv",
    }
    network = tecc_db.read(PAIRS, nodes=nodes[shape])
    assert (network.summary.nodes, network.summary.islands) == (6, 2)
    assert network.what_if(between=[(10, 4)], anchors="role=core").cut_off == [4]


def test_a_graph_keeps_its_attributes_and_lone_nodes():
    graph = nx.grid_2d_graph(2, 2)
    graph.add_node("spare")
    graph.nodes[0, 0]["role"] = "core"
    nx.set_edge_attributes(graph, {((0, 1), (1, 1)): {"d"}, ((1, 0), (1, 1)): ["d"]}, "srlg")
    network = tecc_db.read(graph)
    assert network.summary.nodes == 5
    assert network.what_if(groups=["d"], anchors="role=core").cut_off == ["(1, 1)"]
    assert tecc_db.read(nx.DiGraph([(1, 2), (2, 1)])).summary.bridges == 1
    assert tecc_db.read(PAIRS).plan(to=nx.MultiGraph(PAIRS[1:])).passed is False


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([(1, 2, 3)], {}, r"item 0 is \(1, 2, 3\)"),
        (object(), {}, "object cannot be read"),
        ({"a": {"b": {}}}, {}, "read as columns"),
        (pd.DataFrame({"p": [1], "q": [2], "r": [3]}), {}, "with --source and --target"),
        (PAIRS, {"sheet": "x"}, "--sheet is for files"),
        (PAIRS, {"table": "x"}, "not for tables in memory"),
        (PAIRS, {"sorce": "x"}, "no option 'sorce'. Did you mean 'source'"),
        (PAIRS, {"source": ["a", "b"]}, "--source takes one text"),
        (PAIRS, {"nodes": [1, 1]}, "duplicate"),
        (nx.Graph([(1, "1")]), {}, "duplicate"),
    ],
)
def test_refusals_name_the_cause(data, options, message):
    with pytest.raises(InputError, match=message):
        tecc_db.read(data, **options)


def test_help_lists_the_options():
    shown = pydoc.render_doc(tecc_db.Connection.init, renderer=pydoc.plaintext)
    assert all(f"{keyword}=None" in shown and f" {keyword}: " in shown for keyword in KEYWORDS)
    assert "node_table: " in tecc_db.read.__doc__ and "capture: " not in tecc_db.read.__doc__
    assert "sheet: " in tecc_db.Connection.import_file.__doc__


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_analyze_reads_a_frame_by_its_rows(frame):
    result = tecc_db.analyze(frame({"a": ["x", "y"], "b": ["y", "z"]}))
    assert [result.ends(link) for link in (0, 1)] == [("x", "y"), ("y", "z")]
    result = tecc_db.analyze(frame({"id": [7, 8], "target": [2, 3], "source": [1, 1]}))
    assert [result.ends(link) for link in (0, 1)] == [(1, 2), (1, 3)]
    with pytest.raises(InputError, match="Give the two of the ends"):
        tecc_db.analyze(frame({"a": [1, 2], "b": [2, 3], "c": [3, 4]}))
