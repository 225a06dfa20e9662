"""What only Neo4j has: labels, wiped properties, reused ids, interfaces and Cypher sources."""

import pytest

import tecc_db
from tecc_db import InputError
from tests.contract.backends import wait_until
from tests.contract.support import NEO4J, SAMPLE, assert_right, install, on

LINKS = dict(enumerate(SAMPLE))


def followed(backend, db):
    result = db.refresh()
    assert (result.mode, result.warnings) == ("incremental" if backend.has_triggers else "scan", ())
    return result


@on(*NEO4J)
def test_a_node_that_leaves_the_scope_loses_its_results(backend, db):
    install(backend, db)
    backend.run("MATCH (n:Device {id: 7}) REMOVE n:Device SET n:Retired")
    followed(backend, db)
    assert_right(backend, {link: ends for link, ends in LINKS.items() if 7 not in ends})
    assert backend.run("MATCH (n:Retired) RETURN keys(n)") == [(["id"],)]
    backend.run("MATCH (n:Retired) SET n:Device")
    followed(backend, db)
    assert_right(backend, LINKS)


@on(*NEO4J)
def test_wiped_and_copied_properties_are_restored_with_their_ids(backend, db):
    install(backend, db)
    before = backend.stored()
    backend.run(
        "MATCH (n:Device) SET n = {id: n.id}",
        "MATCH ()-[r:CABLE]->() SET r = {id: r.id}",
        "CREATE (:Copy {id: 99, tecc_component: 'junk'})",
    )
    assert followed(backend, db).rows_written == 9 + 6 + 1
    assert backend.stored() == before


@on(*NEO4J)
def test_renamed_keys_keep_their_ids(backend, db):
    install(backend, db)
    nodes, _ = backend.stored()
    backend.run(
        "MATCH (n:Device {id: 5}) SET n.id = 55", "MATCH ()-[r {id: 11}]->() SET r.id = 111"
    )
    followed(backend, db)
    assert (backend.stored()[0][55], db.verify().ok, db.what_if(111).cut_off) == (
        nodes[5],
        True,
        [9],
    )


@on(*NEO4J)
def test_a_reused_element_id(backend, db):
    install(backend, db)
    ((freed,),) = backend.run("MATCH ()-[r {id: 11}]->() RETURN elementId(r)")
    backend.remove_link(11)

    def reused():
        # Freed ids come back late and in no promised order, so fill the gaps until this one does.
        made = backend.run(
            "MATCH (a:Device {id: 1}), (b:Device {id: 2}) UNWIND range(1, 2000) AS i "
            "CREATE (a)-[r:FILLER]->(b) RETURN elementId(r)"
        )
        return (freed,) in made

    wait_until(reused)
    backend.run(
        "MATCH ()-[r]->() WHERE elementId(r) = $id SET r.id = 77, r.tecc_cut = 'bridge'", id=freed
    )
    followed(backend, db)
    assert_right(backend, SAMPLE[:11], [9])


@on(*NEO4J)
def test_deleting_everything_gives_a_clear_message_and_no_debris(backend, db):
    install(backend, db)
    backend.run("MATCH (n) DETACH DELETE n")
    backend.fill(SAMPLE[:9])
    assert backend.run("MATCH (n) WHERE NOT n:Device RETURN n") == []
    with pytest.raises(tecc_db.NotInitializedError, match="tecc init"):
        db.refresh()
    db.init(**backend.settings)
    db.refresh()
    assert_right(backend, SAMPLE[:9])


@on(*NEO4J)
def test_odd_names_several_labels_and_no_keys(backend, db):
    backend.run(
        "CREATE (a:`My ``{x} Router` {id: 1}), (b:Switch {id: 2}), (c:Switch {id: 3}), "
        "(d:Other {id: 4}), "
        "(a)-[:`IS {UP}` {id: 1}]->(b), (b)-[:FIBRE {id: 2}]->(c), (c)-[:FIBRE]->(d), "
        "(d)-[:FIBRE]->(a)"
    )
    db.init(label=["My `{x} Router", "Switch"], type=["IS {UP}", "FIBRE"])
    db.refresh()
    assert_right(backend, {1: (1, 2), 2: (2, 3)})
    backend.run("MATCH (a {id: 1}), (c:Switch {id: 3}) CREATE (c)-[:FIBRE {id: 3}]->(a)")
    followed(backend, db)
    assert_right(backend, {1: (1, 2), 2: (2, 3), 3: (3, 1)})
    ((link,),) = backend.run("MATCH ()-[r {id: 2}]->() RETURN elementId(r)")
    assert len(db.cuts(link=link).partners) == 2


@on(*NEO4J)
def test_nodes_that_share_a_key_stay_apart(backend, db):
    install(backend, db)
    backend.run("MATCH (n:Device {id: 9}) SET n.id = 1")
    result = db.refresh()
    assert (result.nodes, result.bridges) == (9, 2) and "the key 1" in result.warnings[0]
    backend.run("MATCH (:Device {id: 8})-->(n) SET n.id = 9")
    assert db.refresh().warnings == ()
    assert_right(backend, LINKS)


def with_interfaces(backend):
    backend.create([], range(1, 10))
    backend.run(
        "UNWIND $links AS link MATCH (a:Device {id: link[1]}), (b:Device {id: link[2]}) "
        "CREATE (a)-[:HAS]->(:Port)-[:CABLE {id: link[0]}]->(:Port)<-[:HAS]-(b)",
        links=[[link, *ends] for link, ends in LINKS.items()],
    )


@on(*NEO4J)
def test_interfaces_fold_into_their_devices(backend, db):
    with_interfaces(backend)
    assert "--interface Port" in db.init(**backend.settings).warnings[0]
    db.init(interface="Port")
    backend.run("MATCH (:Device {id: 9})-->(p) CREATE (p)-[:CABLE {id: 50}]->(:Port)")
    assert db.refresh().warnings == ("Skipped 1 row with an interface that no device owns.",)
    assert_right(backend, LINKS)

    backend.run("MATCH (d:Device {id: 1}), (:Device {id: 9})-->(p) CREATE (d)-[:MONITORS]->(p)")
    with pytest.raises(InputError, match=r"several devices.*--owner"):
        db.refresh()
    db.init(owner="HAS")
    assert db.refresh().rows_written == 0


@on(*NEO4J)
def test_a_query_that_yields_entities_annotates_them(backend, db):
    with_interfaces(backend)
    backend.add_node(10)
    db.init(
        query="MATCH (a:Device)-->()-[r:CABLE]->()<--(b:Device) WHERE r.down IS NULL "
        "RETURN r AS id, a AS source, b AS target, 'duct ' + toString(r.id / 2) AS risk_groups",
        node_query="MATCH (n) WHERE NOT n:Port RETURN n AS id, 'no. ' + toString(n.id) AS name",
        key="id",
        link_key="id",
    )
    db.refresh()
    assert_right(backend, LINKS, [10])
    assert db.what_if(groups=["duct 3"]).cut_off_names == ["no. 5"]
    backend.run("MATCH ()-[r {id: 11}]->() SET r.down = true")
    assert db.refresh().rows_written == 4
    assert_right(backend, SAMPLE[:11], [9, 10])


@on(*NEO4J)
@pytest.mark.parametrize("link_id", ["r.id AS id, ", ""])
def test_a_query_that_yields_values_stores_bookkeeping_nodes(backend, db, link_id):
    backend.create(SAMPLE)
    before = backend.everything()
    db.init(query=f"MATCH (a)-[r:CABLE]->(b) RETURN {link_id}a.id AS source, b.id AS target;")
    assert (db.refresh().rows_written, db.refresh().rows_written) == (15, 0)
    bridges = (
        "MATCH (l:TeccLink {tecc_cut: 'bridge'}) RETURN l.id, l.source, l.target ORDER BY l.source"
    )
    ids = (10, 11) if link_id else ("7~8", "8~9")
    assert backend.run(bridges) == [(ids[0], 7, 8), (ids[1], 8, 9)]
    core = (
        "MATCH (a:TeccNode {key: 1}), (b:TeccNode {tecc_component: a.tecc_component}) RETURN b.key"
    )
    assert sorted(backend.run(core)) == [(1,), (2,), (3,), (4,)]
    db.uninstall()
    assert backend.everything() == before


@on(*NEO4J)
def test_bad_queries_are_named_and_change_nothing(backend, db):
    backend.create(SAMPLE)
    before = backend.everything()
    for query, message in [
        ("MATCH (a)-[r]->(b) SET a.x = 1 RETURN r AS id, a AS source, b AS target", "only read"),
        ("MATCH (a)-[r]->(b) RETURN r AS id, a AS sorce, b AS target", "'sorce'"),
        ("MATCH (a RETURN a", "refused"),
    ]:
        with pytest.raises(InputError, match=message):
            db.init(query=query)
    assert backend.everything() == before
    db.init(query="MATCH (a)-[r]-(b) RETURN r AS id, a AS source, b AS target")
    with pytest.raises(InputError, match="one direction"):
        db.refresh()


@on("neo4j-current")
def test_triggers_cannot_be_demanded_without_apoc(backend, db):
    backend.create(SAMPLE)
    before = backend.everything()
    with pytest.raises(InputError, match="no APOC"):
        db.init(**backend.settings, capture="triggers")
    assert backend.everything() == before
    assert "no APOC" in db.init(**backend.settings).warnings[0]


@on("neo4j5")
@pytest.mark.parametrize("size", [14_000, 30_000])
def test_the_trigger_does_not_break_a_large_transaction(backend, db, size, monkeypatch):
    monkeypatch.setenv("TECC_WRITE_BATCH", "20000")  # or each result would be a transaction
    install(backend, db, [])
    backend.fill([(node, node + 1) for node in range(size)])
    assert db.refresh().bridges == size
    backend.run("MATCH (n:Device) SET n = {id: n.id + 1}")
    assert db.refresh().rows_written == size + 1
    backend.run("MATCH (n:Device) DETACH DELETE n")
    assert (db.refresh().nodes, db.status().pending_changes) == (0, 0)
