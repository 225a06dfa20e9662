"""The ways in which people model a network in Neo4j, each with capture."""

import random

import pytest

import tecc_db
from tecc_db import InputError
from tests.contract.support import NEO4J, SAMPLE, assert_right, on

LINKS = dict(enumerate(SAMPLE))
ROWS = [[link, *ends] for link, ends in LINKS.items()]
ENDS = "UNWIND $links AS link MATCH (a:Device {id: link[1]}), (b:Device {id: link[2]}) "
CABLE_NODE = "(:Cable {id: link[0], up: true})"
# For each model: how a link is made, and its options.
MODELS = {
    "condition": ("(a)-[:CABLE {id: link[0], up: true}]->(b)", {}),
    "interfaces": (
        "(a)-[:HAS]->(:Port)-[:CABLE {id: link[0], up: true}]->(:Port)<-[:HAS]-(b)",
        {"interface": "Port"},
    ),
    "cables": (f"(a)-[:CABLE]->{CABLE_NODE}<-[:CABLE]-(b)", {"cable": "Cable"}),
    "cables on interfaces": (
        f"(a)-[:HAS]->(:Port)<-[:CABLE]-{CABLE_NODE}-[:CABLE]->(:Port)<-[:HAS]-(b)",
        {"cable": "Cable", "interface": "Port", "owner": "HAS"},
    ),
}


def build(backend, model):
    backend.create([], range(1, 10))
    backend.run(f"{ENDS} CREATE {MODELS[model][0]}", links=ROWS)
    return {**backend.settings, **MODELS[model][1]}


def stored(backend):
    """As `backend.stored`, with the results on cable nodes too."""
    nodes, links = backend.stored()
    on_nodes = backend.run(
        "MATCH (c) WHERE c.tecc_cut IS NOT NULL RETURN c.id, c.tecc_cut, c.tecc_chain, "
        "c.tecc_position, c.tecc_offset, c.tecc_nodes_cut_off"
    )
    return nodes, links | {row[0]: row[1:] for row in on_nodes}


class Mutator:
    """Edits the raw graph at random, and works out in Python which network that leaves."""

    def __init__(self, backend, model):
        self.backend, self.model, self.rng, self.next_id = backend, model, random.Random(5), 100

    def raw(self):
        nodes = self.backend.run(
            "MATCH (n) WHERE none(l IN labels(n) WHERE l STARTS WITH 'Tecc') "
            "RETURN elementId(n), labels(n), properties(n) ORDER BY n.id"
        )
        relationships = self.backend.run(
            "MATCH (a)-[r:HAS|CABLE]->(b) "
            "RETURN elementId(r), type(r), elementId(a), elementId(b), properties(r)"
        )
        return {handle: (labels, values) for handle, labels, values in nodes}, relationships

    def network(self):
        nodes, relationships = self.raw()
        devices = {h: values["id"] for h, (labels, values) in nodes.items() if "Device" in labels}
        ends = dict(devices) | {h: None for h, (labels, _) in nodes.items() if "Port" in labels}
        for _, kind, a, b, _ in relationships:
            if kind == "HAS" and a in devices and b in ends:
                ends[b] = devices[a]
        cabled = [(a, b, values) for _, kind, a, b, values in relationships if kind == "CABLE"]
        links = {v["id"]: [ends.get(a), ends.get(b)] for a, b, v in cabled if v.get("up")}
        for handle, (labels, values) in nodes.items():
            if "Cable" in labels and values.get("up"):
                far = [a if b == handle else b for a, b, _ in cabled if handle in (a, b)]
                links[values["id"]] = [ends[end] for end in far if end in ends]
        whole = {k: tuple(two) for k, two in links.items() if len(two) == 2 and None not in two}
        return whole, list(devices.values())

    def edit(self):
        rng, run = self.rng, self.backend.run
        nodes, relationships = self.raw()
        self.next_id += 1
        devices = [h for h, (labels, _) in nodes.items() if "Device" in labels]
        node, (labels, values) = rng.choice(list(nodes.items()))
        relationship, kind, _, port, carried = rng.choice(relationships)
        this, that = "MATCH (n) WHERE elementId(n) = $n", "MATCH ()-[r]->() WHERE elementId(r) = $r"
        action = rng.choice(["link"] * 3 + ["flap", "label"] * 2 + ["cut", "drop", "move", "wipe"])
        if len(devices) < 5:
            self.backend.add_node(self.next_id)
        elif action == "link":
            ends = [nodes[end][1]["id"] for end in rng.sample(devices, 2)]
            run(f"{ENDS} CREATE {MODELS[self.model][0]}", links=[[self.next_id, *ends]])
        elif action == "flap":
            subject, name = (that, "r") if "id" in carried else (this, "n")
            flip = f"SET {name}.up = CASE WHEN {name}.up THEN $down ELSE true END"
            run(f"{subject} {flip}", n=node, r=relationship, down=rng.choice([None, False]))
        elif action == "label" and labels:
            run(f"{this} REMOVE n:{labels[0]} SET n.was = $was", n=node, was=labels[0])
        elif action == "label":
            run(f"{this} SET n:{values['was']}", n=node)
        elif action == "cut":
            run(f"{that} DELETE r", r=relationship)
        elif action == "drop":
            run(f"{this} DETACH DELETE n", n=node)
        elif action == "move" and kind == "HAS":
            run(
                f"{that} DELETE r WITH 1 AS one {this} MATCH (p) WHERE elementId(p) = $p "
                "CREATE (n)-[:HAS]->(p)",
                r=relationship,
                n=rng.choice(devices),
                p=port,
            )
        else:
            theirs = {name: value for name, value in values.items() if "tecc" not in name}
            renamed = {"id": self.next_id} if "id" in theirs and action == "move" else {}
            run(f"{this} SET n = $values", n=node, values=theirs | renamed)


@on("neo4j5")
@pytest.mark.parametrize("model", MODELS)
def test_the_log_follows_every_kind_of_edit(backend, db, model):
    assert db.init(**build(backend, model), where="r.up", reciprocal="parallel").warnings == ()
    db.refresh()
    assert_right(backend, LINKS, stored=stored(backend))
    mutator, modes = Mutator(backend, model), []
    for _ in range(25):
        for _ in range(mutator.rng.choice([1, 1, 2, 4])):
            mutator.edit()
        modes.append(db.refresh().mode)
        assert_right(backend, *mutator.network(), stored=stored(backend))
    assert (db.status().fresh, db.verify().ok) == (True, True)
    assert modes.count("incremental") >= 15, modes


@on(*NEO4J)
def test_a_device_whose_only_link_is_down_is_cut_off(backend, db):
    db.init(**build(backend, "condition"), where="r.up // while it carries traffic")
    db.refresh()
    backend.run("MATCH ()-[r {id: 11}]->() SET r.up = false")
    result = db.refresh()
    assert (result.mode, result.islands) == ("incremental" if backend.has_triggers else "scan", 2)
    assert_right(backend, SAMPLE[:11], [9])


@on("neo4j5")
def test_conditions_that_are_wrong_or_that_no_trigger_can_follow(backend, db):
    settings = build(backend, "condition")
    before = backend.everything()
    for where, message in [("up", "calls the link r"), ("true) SET r.x = (1", "one condition")]:
        with pytest.raises(InputError, match=message):
            db.init(**settings, where=where)
    assert backend.everything() == before
    assert "'up'" in db.init(**settings, where="r.upp IS NULL").warnings[0]
    installed = db.init(where="endNode(r).down IS NULL")
    assert installed.capture == "scan" and "properties of r" in installed.warnings[0]
    backend.run("MATCH (n:Device {id: 9}) SET n.down = true")
    assert (db.refresh().links, db.status().fresh) == (11, None)


@on(*NEO4J)
def test_only_rows_of_one_type_mirror_each_other(backend, db):
    backend.run(
        "CREATE (a:Device {id: 1})-[:FIBER {id: 1}]->(b:Device {id: 2}), "
        "(b)-[:MICROWAVE {id: 2}]->(a)"
    )
    query = "MATCH (a)-[r]->(b) RETURN r AS id, a AS source, b AS target"
    for settings in ({"query": query}, {"label": "Device", "type": ["FIBER", "MICROWAVE"]}):
        db.init(**settings, key="id", link_key="id")
        assert (db.refresh().links, db.refresh().warnings) == (2, ())
        assert_right(backend, {1: (1, 2), 2: (2, 1)})
    backend.run("MATCH (a)-[:FIBER]->(b) CREATE (b)-[:FIBER {id: 3}]->(a)")
    assert (db.refresh().links, db.verify().ok) == (2, True)


@on("neo4j5")
def test_only_rows_between_the_same_ports_mirror_each_other(backend, db):
    settings = build(backend, "interfaces")
    backend.run("MATCH (p)-[r:CABLE]->(q) CREATE (q)-[:CABLE {id: r.id + 20}]->(p)")
    db.init(**settings, reciprocal="merge")
    assert (db.refresh().links, db.refresh().bridges) == (12, 2)
    backend.run(f"{ENDS} CREATE {MODELS['interfaces'][0]}", links=[[50, 9, 1], [51, 1, 9]])
    assert (db.refresh().links, db.verify().ok) == (14, True)


@on(*NEO4J)
def test_cable_nodes_get_their_results_and_lose_them_again(backend, db):
    settings = build(backend, "cables")
    before = backend.everything()
    query = (
        "MATCH (a)-[:CABLE]->(c:Cable)<-[:CABLE]-(b) WHERE a.id < b.id "
        "RETURN c AS id, a AS source, b AS target"
    )
    for options in ({"query": query, "key": "id", "link_key": "id"}, settings):
        db.init(**options)
        db.refresh()
        assert_right(backend, LINKS, stored=stored(backend))
        assert (db.refresh(full=True).rows_written, db.what_if(11).cut_off) == (0, [9])
    db.uninstall()
    assert backend.everything() == before


@on("neo4j5")
def test_a_cable_is_one_link_between_two_devices_or_none(backend, db):
    db.init(**build(backend, "cables"))
    db.refresh()
    attach = "MATCH (d:Device {id: $device}), (c:Cable {id: 11}) CREATE (d)-[:CABLE]->(c)"
    backend.run(attach, device=9)
    assert db.refresh().bridges == 2
    backend.run(attach, device=1)
    result = db.refresh()
    assert result.islands == 2 and "exactly two devices" in result.warnings[0]


@on(*NEO4J)
def test_one_type_for_ownership_and_links_with_a_key_for_each_label(backend, db):
    backend.run(
        "CREATE (a:Router {name: 'a', at: point({longitude: 4.9, latitude: 52.4})}), "
        "(b:Router {name: 'b'}), (net:Network {cidr: '10.0.0.0/24'}), "
        "(a)-[:ROUTES]->(:Interface)-[:CONNECTS {id: 1}]->(:Interface)<-[:ROUTES]-(b), "
        "(a)-[:ROUTES]->(:Interface)<-[:ROUTES {id: 2}]-(net), (b)-[:ROUTES]->(:Interface {n: 3})"
    )
    settings = {
        "label": ["Network", "Router"],
        "type": ["CONNECTS", "ROUTES"],
        "interface": "Interface",
        "key": ["name", "cidr"],
        "link_key": "id",
    }
    inferred = db.init(**settings, owner="ROUTES")
    assert "--owner Router:ROUTES" in inferred.warnings[0]
    stated = db.init(**settings, owner="Router:ROUTES")
    assert (stated.source, stated.warnings) == (inferred.source, inferred.warnings[1:])
    assert (db.refresh().bridges, db.what_if(2).cut_off) == (2, ["10.0.0.0/24"])
    backend.run("MATCH (n:Network), (i:Interface {n: 3}) CREATE (n)-[:ROUTES {id: 3}]->(i)")
    result = db.refresh()
    assert (result.mode, result.links, result.cut_pairs, result.warnings) == (
        "incremental" if backend.has_triggers else "scan", 3, 3, ()
    )  # fmt: skip


def rows_of(backend, **options):
    return tecc_db.read(backend.url, **options)._network()


@on(*NEO4J)
def test_labels_attributes_and_points_are_read_without_a_write(backend):
    backend.run(
        "CREATE (:Device:Core {id: 1, tags: ['x', 'y'], lit: true, "
        "at: point({longitude: 4.5, latitude: 52})})-[:CABLE]->(:Device {id: 2, tags: 'a, b'})"
    )
    before = backend.everything()
    query = "MATCH (a)-[r]->(b) RETURN r AS id, a AS source, b AS target"
    for settings in ({"label": "Device", "type": "CABLE"}, {"query": query}):
        for place in ({}, {"longitude": "at", "latitude": "at"}):
            network = rows_of(backend, **settings, **place, key="id", attribute=["tags", "lit"])
            attributes = {
                name: [values and sorted(values) for values in column.to_pylist()]
                for name, column in network.node_attributes.items()
            }
            assert attributes == {
                "label": [["Core", "Device"], ["Device"]],
                "tags": [["x", "y"], ["a, b"]],
                "lit": [["true"], None],
            }
            assert network.longitudes.to_pylist() == [4.5, None]
            assert network.latitudes.to_pylist() == [52, None]
    assert backend.everything() == before


@on("neo4j5")
def test_attributes_survive_an_import(backend, db, tmp_path):
    def load(attributes):
        nodes = f'[{{"id": "a", {attributes}}}, {{"id": "b"}}]'
        path = tmp_path / "net.json"
        path.write_text(f'{{"nodes": {nodes}, "links": [{{"source": "a", "target": "b"}}]}}')
        return db.import_file(path)

    assert set(load('"role": "core", "site code": "x"').source["attributes"]) == {
        "role",
        "site code",
    }
    assert load('"role": "core", "site code": "x"').rows_changed == 0
    assert load('"role": "edge"').source["attributes"] == ("role",)
    assert backend.run("MATCH (n:Node {name: 'a'}) RETURN properties(n)") == [
        ({"name": "a", "role": "edge"},)
    ]


@on("neo4j5")
def test_a_query_that_yields_ports_gets_the_cabling_rules(backend, db):
    backend.run(
        "CREATE (a:Device {id: 'a'}), (b:Device {id: 'b'}), "
        "(a)-[:LLDP {near: 'Gi0/1', far: 'Gi0/2'}]->(b), "
        "(b)-[:CDP {near: 'GigabitEthernet0/2', far: 'GigabitEthernet0/1'}]->(a)"
    )
    query = (
        "MATCH (a:Device)-[r]->(b) RETURN r AS id, a AS source, b AS target, "
        "r.near AS source_port, r.far AS target_port"
    )
    db.init(query=query, key="id")
    assert (db.refresh().links, db.refresh().bridges, db.verify().ok) == (1, 1, True)
    db.init(all_rows=True)
    assert db.refresh().links == 2
