"""Further columns in a database, and the doubts that a store keeps and shows."""

import pytest

import tecc_db
from tecc_db import InputError
from tecc_db.model import keys
from tests.contract.backends import account
from tests.contract.support import ALL, NEO4J, SQL, WITH_TRIGGERS, install, on

RING = [(1, 2), (2, 3), (3, 4), (4, 1)]
FEEDER = "id,source,target,closed,status\n0,1,2,True,\n1,2,3,True,\n2,3,4,True,\n3,4,1,False,\n"
FEEDER += "4,1,3,True,planned\n"


def put(backend, name, values, kind="VARCHAR(20)", table="cables"):
    """Gives the links, or the devices, a further column or property, in the order of their ids."""
    if backend.is_sql:
        backend.run(f"ALTER TABLE {table} ADD {name} {kind}")
        change = f"UPDATE {table} SET {name} = :value WHERE id = :id"
    else:
        pattern = "()-[x:CABLE {id: $id}]->()" if table == "cables" else "(x:Device {id: $id})"
        change = f"MATCH {pattern} SET x.{name} = $value"
    for number, value in enumerate(values, table != "cables"):
        backend.run(change, id=number, value=value)


def doubts(reading):
    """{subject: the ids of the links that are gone or grouped under the first worst reading}"""
    rows = reading._loaded.rows
    ids = rows.link_handles if rows.link_keys is None else rows.link_keys
    found = {}
    for one in rows.assumptions:
        if one.worst_readings and one.subject:
            worst = one.worst_readings[0]
            links = worst.shared_links if worst.gone is None else worst.gone
            named = keys.to_text(ids.take(keys.locate(links, rows.link_handles)))
            found[one.subject] = sorted(named.to_pylist())
    return found


def shown(backend):
    """(the stored doubts' messages, whether they are current), as a user's query gives them."""
    if not backend.is_sql:
        return backend.run("MATCH (g:TeccGraph) RETURN g.doubts, g.assumptions_are_current")[0]
    rows = backend.run("SELECT message, is_doubt, is_current FROM tecc_assumptions ORDER BY seq")
    (current,) = {row[2] for row in rows} or {1}
    return [row[0] for row in rows if row[1]], None if current is None else bool(current)


def ways(backend):
    if backend.is_sql:
        return backend.settings, {"query": "SELECT * FROM cables"}
    match = "MATCH (a)-[r:CABLE]->(b) RETURN a AS source, b AS target,"
    columns = "r.id AS id, r.closed AS closed, r.duct AS duct, r.bridge AS bridge"
    by_entity = {"query": f"{match} r AS id", "key": "id", "link_key": "id"}
    return backend.settings, by_entity, {"query": f"{match} {columns}", "key": "id"}


@on(*ALL)
def test_every_further_column_is_accounted_for_and_can_be_settled(backend):
    backend.create(RING)
    put(backend, "closed", [True, True, True, False], "BOOLEAN")
    put(backend, "duct", ["d1", "d1", "d2", "d3"])
    put(backend, "bridge", [None, None, "d1", "x"])
    for options in ways(backend):
        expected = {"column 'closed'": ["3"], "column 'duct'": ["0", "1"]}
        assert doubts(tecc_db.read(backend.url, **options)) == expected
        settled = {"ignore_column": "closed", "risk_groups": ["duct", "bridge"]}
        network = tecc_db.read(backend.url, **options, **settled)
        assert doubts(network) == {}
        assert network.what_if(groups=["d1"], anchors=1).cut_off == [2, 3]
        with pytest.raises(InputError, match="Did you mean 'closed'"):
            tecc_db.read(backend.url, **options, ignore_column="clsoed")
    where = "closed" if backend.is_sql else "r.closed"
    chosen = tecc_db.read(backend.url, **{**backend.settings, "where": where})
    assert (chosen.summary.bridges, [*doubts(chosen)]) == (3, ["column 'duct'"])


@on(*SQL)
def test_no_type_of_a_further_column_stops_the_reading(backend):
    backend.create(RING)
    odd = {
        "sqlite": [("BLOB", "x'ff00'"), ("TEXT", "CAST(x'ff' AS TEXT)"), ("REAL", "1.5")],
        "postgresql": [("bytea", "'\\xff'"), ("point", "point(1, 2)"), ("json", "'{}'")],
        "mariadb": [("BLOB", "x'ff00'"), ("POINT", "POINT(1, 2)"), ("JSON", "'{}'")],
    }
    flag = {"sqlite": "INTEGER", "postgresql": "bit(1)", "mariadb": "BIT(1)"}[backend.kind]
    yes, no = ("1", "0") if backend.kind == "sqlite" else ("b'1'", "b'0'")
    for table in ("cables", "devices"):
        for number, (kind, value) in enumerate([*odd[backend.kind], (flag, yes)]):
            backend.run(
                f"ALTER TABLE {table} ADD x{number} {kind}",
                f"UPDATE {table} SET x{number} = {value}",
            )
    backend.run(f"UPDATE cables SET x3 = {no} WHERE id = 2")
    assert doubts(tecc_db.read(backend.url, **backend.settings)) == {"column 'x3'": ["2"]}


@on(*ALL)
def test_other_columns_of_nodes_are_kept_apart(backend):
    backend.create(RING)
    put(backend, "customers", [5, 0, 7, None], "INTEGER", "devices")
    rows = tecc_db.read(backend.url, **backend.settings)._loaded.rows
    assert "customers" not in rows.node_attributes
    nodes = rows.node_handles if rows.node_keys is None else rows.node_keys
    found = zip(nodes.to_pylist(), rows.spare_attributes["customers"].to_pylist(), strict=True)
    assert dict(found) == {1: "5", 2: "0", 3: "7", 4: None}


@on(*WITH_TRIGGERS)
def test_stored_doubts_say_when_they_may_be_behind(backend, db):
    install(backend, db, RING)
    backend.add_link(4, 1, 3)
    assert (db.refresh().mode, shown(backend)) == ("incremental", ([], True))

    put(backend, "closed", [True, True, True, False, True], "BOOLEAN")
    db.refresh(full=True)
    (message,), current = shown(backend)
    assert "'closed'" in message and current is None  # the triggers do not know the column
    db.init()
    db.refresh()
    assert shown(backend) == ([message], True if backend.is_sql else None)

    if backend.is_sql:
        backend.run("UPDATE cables SET closed = true")
    else:
        backend.remove_link(3)
    assert db.status().fresh is False
    result = db.refresh()
    assert (result.mode, shown(backend)) == ("incremental", ([message], False))
    assert result.warnings[0] == message and "--full" in result.warnings[1]
    db.audit()
    assert shown(backend) == ([], True if backend.is_sql else None)
    db.init(ignore_column="closed")
    if backend.is_sql:
        backend.run("ALTER TABLE cables DROP COLUMN closed")
    db.refresh()
    assert shown(backend) == ([], True)


@on(*ALL)
def test_an_imported_graph_is_as_cautious_as_its_file(backend, db, tmp_path):
    path = tmp_path / "feeder.csv"
    path.write_text(FEEDER)
    db.import_file(path)
    db.refresh()
    direct, stored = tecc_db.read(path), db.network()
    assert doubts(stored) == doubts(direct) == {"column 'closed'": ["3"]}
    assert stored._network().omissions == direct._network().omissions != ()
    (message,), current = shown(backend)
    assert message.endswith("import the file again.") and current is True

    assert db.import_file(path, ignore_column="closed").rows_changed == 0
    assert db.status().fresh is False
    db.refresh()
    assert (doubts(db.network()), shown(backend)) == ({}, ([], True))

    backend.run(
        "DELETE FROM tecc_annex" if backend.is_sql else "MATCH (x:TeccAnnex) DETACH DELETE x"
    )
    with pytest.raises(InputError, match="Import the file again"):
        db.audit()


@on("sqlite", NEO4J[0])
def test_doubts_follow_their_links_into_another_store(backend, tmp_path):
    backend.create(RING)
    put(backend, "closed", [True, True, True, False], "BOOLEAN")
    with tecc_db.connect(tmp_path / "store.db") as store:
        store.init(from_=backend.url, **backend.settings)
        assert doubts(store.network()) == {"column 'closed'": ["3"]}


@on("mariadb")
def test_an_upgrade_keeps_the_findings_without_the_right_to_alter(backend, db):
    install(backend, db, RING)
    db.audit()
    columns = "SELECT `rank`, kind, links, audited_at FROM tecc_findings"
    before = backend.run(columns)
    backend.run("ALTER TABLE tecc_findings DROP impact", "DROP TABLE tecc_annex, tecc_assumptions")
    backend.set_format("0004")
    rights = "SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, TRIGGER, CREATE TEMPORARY TABLES ON *"
    with tecc_db.connect(account(backend, "tecc", rights).url) as weak:
        weak.init()
    assert backend.run(columns) == before != []
    assert backend.run("SELECT count(impact) FROM tecc_findings") == [(0,)]
