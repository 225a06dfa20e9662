"""`tecc links` shows how each row was read, and reads back to the same network."""

import csv
import io
import json
import random
from dataclasses import replace

import pyarrow as pa
import pytest

import tecc_db
from tecc_db import InputError
from tecc_db.cli import main
from tecc_db.files.link_list import list_links
from tecc_db.model import keys
from tecc_db.model.fault_tree import Dependency, FaultTree, Part, Thing
from tecc_db.model.source import SourceOptions
from tecc_db.model.topology import Rows
from tests.cookbook import ROOT

CABLES = """device_a,port_a,device_b,port_b,status,srlg,site_a,site_b
a,e0,b,e0,up,d1,"East, North",West
b,e0,a,e0,up,d2,West,"East, North"
b,e1,=c,e0,up,,West,West
a,e1,=c,e1,planned,,,
a,e2,,,up,,,
"""


def written(listing, folder, kind):
    text = listing.to_csv() if kind == "csv" else json.dumps(listing.to_dict())
    (path := folder / f"out.{kind}").write_bytes(text.encode())
    return path


def whole(reading):
    """All that decides an answer, in a form that no order of rows or nodes changes."""
    network = reading._network()
    nodes, ids = keys.to_values(network.node_keys), keys.to_values(network.link_ids)
    ends = zip(network.graph.sources.tolist(), network.graph.targets.tolist(), strict=True)
    columns = {"name": network.node_names, "x": network.longitudes, **network.node_attributes}
    return {
        "links": {link: (nodes[a], nodes[b]) for link, (a, b) in zip(ids, ends, strict=True)},
        "nodes": nodes,
        "of nodes": {name: c.to_pylist() for name, c in columns.items() if c is not None},
        "groups": sorted(
            zip(
                (ids[at] for at in network.risk_links), network.risk_groups.to_pylist(), strict=True
            )
        ),
        "assumptions": [(one, len(one.worst_readings)) for one in reading._loaded.rows.assumptions],
    }


def test_each_row_is_part_of_a_link_or_left_out(tmp_path, capsysbinary):
    (path := tmp_path / "cables.csv").write_text(CABLES)
    assert main(["links", str(path)]) == 0
    rows = list(csv.DictReader(io.StringIO(capsysbinary.readouterr().out.decode())))
    links = [(r["source"], r["target"], r["risk_groups"], r["rows"]) for r in rows[:2]]
    assert links == [("a", "b", '["d1", "d2"]', "line 2; line 3"), ("b", "'=c", "", "line 4")]
    reasons = {row["rows"]: row["reason"] for row in rows if row["record"] == "left_out"}
    assert "planned" in reasons["line 5"] and reasons["line 6"] == "an end is empty"


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_files_read_back_to_the_same_network(tmp_path, kind):
    (tmp_path / "cables.csv").write_text(CABLES)
    for path in (tmp_path / "cables.csv", ROOT / "examples/backbone.json"):
        original = tecc_db.read(path)
        assert whole(tecc_db.read(written(original.links(), tmp_path, kind))) == whole(original)


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_random_tables_read_back_to_the_same_network(tmp_path, kind):
    odd = ["'a", "-1", "007", 'b,"c"', "=d", "é\nf", "[g]", "h~i", "unknown", " j"]
    for seed in range(40):
        rng = random.Random(seed)
        nodes = odd if seed % 2 else list(range(-3, 6))
        rows = [
            {
                "source": rng.choice(nodes),
                "target": rng.choice(nodes),
                "srlg": rng.sample(odd, rng.randrange(3)),
                "closed": rng.random() < 0.8,
            }
            for _ in range(15)
        ]
        roles = [{"id": node, "role": rng.sample(odd, rng.randrange(3))} for node in nodes]
        original = tecc_db.read(rows, nodes=roles)
        listing = original.links()
        copy = tecc_db.read(written(listing, tmp_path, kind))
        assert whole(copy) == whole(original), seed
        assert copy.links().annex == listing.annex, seed
        places = {place for link in listing.links for place in link["rows"]}
        assert places | {one["row"] for one in listing.left_out} >= {f"row {n}" for n in range(15)}


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_what_links_and_nodes_rest_on_is_kept(tmp_path, kind):
    feeds = [Part("power", key, f"feed {key}", ("x",), {"rack": ("r1",)}) for key in "AB"]
    carrier = Part("provider", "1", "Acme", nodes=(3,))
    tree = FaultTree(
        (*feeds, carrier),
        (
            Dependency(Thing("node", 1), tuple(feed.thing for feed in feeds)),
            Dependency(Thing("link", 8), (carrier.thing,)),
        ),
        outside=(3,),
        group_aliases=(("CID-1", "circuit 1"),),
    )
    rows = Rows(*map(pa.array, ([7, 8], [1, 2], [2, 3], [1, 2, 3])), fault_tree=tree)
    listing = list_links(replace(rows, undirected=True), SourceOptions())
    assert [link["rests_on"] for link in listing.links] == [[], ["provider Acme"]]
    path = written(listing, tmp_path, kind)
    assert tecc_db.read(path)._loaded.rows.fault_tree == tree
    with tecc_db.connect(tmp_path / "net.db") as db:
        db.import_file(path)
        assert db.links().annex == listing.annex


def test_a_damaged_list_is_refused(tmp_path):
    listing = tecc_db.read([{"a": 1, "b": 2, "closed": False}, {"a": 1, "b": 2, "closed": True}])
    path = written(listing.links(), tmp_path, "csv")
    with pytest.raises(InputError, match="Read it alone"):
        tecc_db.read([path, ROOT / "examples/links.csv"])
    path.write_text(path.read_text().rpartition("end,")[0])
    with pytest.raises(InputError, match="last row is missing"):
        tecc_db.read(path)
    document = listing.links().to_dict()
    for key, value in (("links", 7), ("nodes", [3]), ("assumptions", [{}]), ("parts", [{"a": 1}])):
        with pytest.raises(InputError, match="damaged"):
            tecc_db.read(document | {key: value})
