"""Tables as people have them: odd names, key types and collations, no ids, views and queries."""

import random
import uuid

import pytest
import sqlalchemy as sa

from tecc_db import InputError
from tests.contract.support import SAMPLE, SQL, assert_right, groups, install, on
from tests.oracle import brute_force
from tests.seeded import cases

AWKWARD = [
    "007",
    "7",
    "",
    " a",
    "a",
    "A",
    "a ",
    "it's",
    'q"\\',
    "NULL",
    "é\n,😀",
    "%s :x",
    "\ufeffb",
    "\\.",
]
KEY_TYPES = {
    "sqlite": {
        "TEXT": AWKWARD,
        "": [7, "7", 7.5, b"7", -1, "x", 2**62, b"", "a\0b", "a"],
    },
    "postgresql": {
        'text COLLATE "C"': AWKWARD,
        "character varying(20)": AWKWARD[::-1],
        "smallint": range(-5, 5),
        "uuid": [uuid.UUID(int=n * 10**30) for n in range(10)],
        "inet": [*(f"10.0.0.{n}" for n in range(8)), "10.0.0.1/24", "::1"],
        "numeric(6,2)": [n / 4 for n in range(10)],
    },
    "mariadb": {
        "varchar(20) COLLATE utf8mb4_nopad_bin": AWKWARD,
        "bigint unsigned": [2**64 - 1 - n for n in range(5)] + list(range(5)),
        "varbinary(16)": [bytes([n, 0, 39, 92, 255]) for n in range(10)],
        "uuid": [uuid.uuid5(uuid.NAMESPACE_DNS, str(n)) for n in range(10)],
    },
}  # fmt: skip
KEY_TYPES["mysql8"] = {  # another name for the exact collation, and no uuid
    declared.replace("nopad", "0900"): keys
    for declared, keys in KEY_TYPES["mariadb"].items()
    if declared != "uuid"
}
INSERT = "INSERT INTO t (id, source, target) VALUES (:id, :a, :b)"


def by_joins(backend, keys):
    """The stored results by index into `keys`, found by the database's own equality."""
    nodes, links = {}, {}
    for index, key in enumerate(keys):
        for row in backend.run(
            "SELECT component, zone, island FROM tecc_nodes WHERE node_id = :k", k=key
        ):
            nodes[index] = row
        columns = "kind, chain, position, ring_offset, nodes_cut_off"
        for row in backend.run(f"SELECT {columns} FROM tecc_cut_links WHERE link_id = :k", k=key):
            links[index] = row
    assert [len(nodes), len(links)] == [len(table) for table in backend.stored()]
    return nodes, links


@on(*SQL)
def test_every_key_type_round_trips_by_scan_and_by_log(backend, db):
    links = dict(
        enumerate([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (5, 6), (6, 3), (7, 8)])
    )
    for declared, keys in KEY_TYPES.get(backend.server, KEY_TYPES[backend.kind]).items():
        keys = list(keys)
        links[9] = (len(keys) - 1, len(keys) - 2)
        backend.run(f"CREATE TABLE t (id {declared}, source {declared}, target {declared})")
        db.init(table="t")
        for some in (range(5), range(5, 10)):
            for link in some:
                backend.run(INSERT, id=keys[link], a=keys[links[link][0]], b=keys[links[link][1]])
            result = db.refresh()
        backend.run("DELETE FROM t WHERE id = :k", k=keys[1])
        assert (result.mode, db.refresh().mode, db.verify().ok) == (
            "incremental",
            "incremental",
            True,
        )
        remaining = {link: ends for link, ends in links.items() if link != 1}
        assert_right(backend, remaining, stored=by_joins(backend, keys), views=False)
        inspector = sa.inspect(backend.engine)
        theirs, ours = (inspector.get_columns(table)[0]["type"] for table in ("t", "tecc_nodes"))
        assert repr(ours) == repr(theirs)
        db.uninstall()
        backend.run("DROP TABLE t")


LOOSE_TYPES = {
    "sqlite": {"TEXT COLLATE NOCASE": str.upper, "TEXT COLLATE RTRIM": "{} ".format},
    "postgresql": {"citext": str.upper, "text COLLATE loose": lambda key: key.replace("e", "É")},
    "mariadb": {"varchar(9)": lambda key: key.replace("e", "É"), "text": "{} ".format},
    "mysql8": {"varchar(9)": str.upper, "text COLLATE utf8mb4_general_ci": "{} ".format},
}


@on(*SQL)
@pytest.mark.parametrize("id_column", ["id", ""])
def test_keys_are_one_node_exactly_when_the_database_says_so(backend, db, id_column):
    if backend.kind == "postgresql":
        backend.run(
            "CREATE EXTENSION citext",
            "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', "
            "deterministic = false)",
        )
    for declared, respell in LOOSE_TYPES.get(backend.server, LOOSE_TYPES[backend.kind]).items():
        rng, links, nodes = random.Random(declared), {}, set()
        backend.run(
            f"CREATE TABLE t (id INTEGER, source {declared}, target {declared})",
            f"CREATE TABLE n (id {declared})",
        )

        def spelled(node):
            return rng.choice([str, respell])(f"e{node}")  # noqa: B023

        db.init(table="t", id=id_column, node_table="n", reciprocal="parallel")
        for step in range(max(8, cases(24))):
            for link in (2 * step, 2 * step + 1):
                links[link] = rng.randrange(8), rng.randrange(8)
                backend.run(INSERT, id=link, a=spelled(links[link][0]), b=spelled(links[link][1]))
            while len(links) > 9:
                backend.run("DELETE FROM t WHERE id = :id", id=(gone := rng.choice(sorted(links))))
                del links[gone]
            node = rng.randrange(10)
            change = "DELETE FROM n WHERE id = :k" if node in nodes else "INSERT INTO n VALUES (:k)"
            backend.run(change, k=spelled(node))
            nodes ^= {node}
            result = db.refresh(full=step % 6 == 0)
            assert result.mode == ("incremental" if step % 6 else "full")
            assert not any("missed" in warning for warning in result.warnings) and db.verify().ok
            expected = brute_force(list(links.values()), nodes)
            stored = {int(key.strip()[1:]): row for key, row in backend.stored()[0].items()}
            assert list(groups(stored, 0).values()) == expected.components
            assert (result.nodes, result.bridges, result.cut_pairs) == (
                len(stored), len(expected.bridges), len(expected.cut_pairs),
            )  # fmt: skip
        joined = backend.run("SELECT COUNT(*) FROM t JOIN tecc_nodes ON node_id = source")
        assert joined == [(len(links),)]
        db.uninstall()
        backend.run("DROP TABLE t", "DROP TABLE n")


@on(*SQL)
def test_a_table_without_ids(backend, db):
    backend.run(
        "CREATE TABLE t (source VARCHAR(9), target VARCHAR(9), tag INTEGER)",
        "INSERT INTO t VALUES ('a', 'b', 1), ('a', 'b', 2), ('a~b', 'c', 3), ('a', 'b~c', 4), "
        "('c', NULL, 5)",
    )
    db.init(table="t")
    assert db.refresh().warnings == ("Skipped 1 row with a NULL end.",)
    kinds = {link: row[0] for link, row in backend.stored()[1].items()}
    assert kinds == {"a~b": "pair", "a~b~2": "pair", "a\\~b~c": "bridge", "a~b\\~c": "bridge"}
    backend.run("DELETE FROM t WHERE tag = 1")
    assert (db.refresh().mode, db.what_if("a~b").cut_off) == ("incremental", ["b"])
    assert set(backend.stored()[1]) == set(kinds) - {"a~b~2"}


@on(*SQL)
def test_null_ends_are_counted_and_null_ids_refused(backend, db):
    backend.run(
        "CREATE TABLE t (id INTEGER, source INTEGER, target INTEGER)",
        "INSERT INTO t VALUES (1, 1, 2), (2, 2, NULL)",
    )
    db.init(table="t")
    db.refresh()
    backend.run("INSERT INTO t VALUES (3, NULL, NULL)")
    assert db.refresh().warnings == db.refresh().warnings == ("Skipped 2 rows with a NULL end.",)
    backend.run("UPDATE t SET source = 2, target = 3 WHERE id > 1")
    assert db.refresh().warnings == ()
    assert_right(backend, {1: (1, 2), 2: (2, 3), 3: (2, 3)})
    backend.run("INSERT INTO t VALUES (NULL, 3, 1)")
    with pytest.raises(InputError, match="NULL in its id column"):
        db.refresh()


@on(*SQL)
def test_names_that_need_quoting(backend, db):
    table, source, target = "My %s Links'; --", 'a"`b :c', "Order"
    quote = "`{}`".format if backend.kind == "mariadb" else '"{}"'.format
    t, s, z = (quote(n.replace(quote("")[0], quote(""))) for n in (table, source, target))
    backend.run(f"CREATE TABLE {t} (id INTEGER, {s} INTEGER, {z} INTEGER, note VARCHAR(9))")
    db.init(table=table, source=source, target="order", where="note LIKE 'u%' OR note = ':x' -- up")
    db.refresh()
    backend.run(f"INSERT INTO {t} VALUES (1, 1, 2, 'up'), (2, 2, 3, ':x'), (3, 3, 1, 'down')")
    assert db.refresh().mode == "incremental"
    assert_right(backend, {1: (1, 2), 2: (2, 3)})


@on(*SQL)
@pytest.mark.parametrize(
    "where", ["source IN (SELECT id FROM devices)", "CURRENT_DATE > '2000-01-01' AND source > 0"]
)
def test_a_where_that_looks_beyond_its_row_scans_and_says_why(backend, db, where):
    install(backend, db, where=where, node_table=None)
    result = db.refresh()
    assert result.mode == "scan" and "more than its own row" in result.warnings[0]
    backend.run("DELETE FROM devices WHERE id = 8")
    db.refresh()
    assert_right(backend, SAMPLE[:11] if "devices" in where else SAMPLE)


@on(*SQL)
@pytest.mark.parametrize(
    "settings",
    [
        {"table": "live", "node_table": "devices"},
        {
            "query": "WITH c AS (SELECT * FROM cables) SELECT id, source, target FROM c "
            "WHERE up = 1 AND COALESCE(note, '') NOT LIKE '%:x?;'; ",
            "node_query": "SELECT id FROM devices -- all of them",
        },
    ],
    ids=["view", "query"],
)
def test_views_and_queries_scan_and_write_differences(backend, db, settings):
    backend.create(SAMPLE, [10])
    backend.run("CREATE VIEW live AS SELECT * FROM cables WHERE up = 1")
    with pytest.raises(InputError, match="no change log"):
        db.init(**settings, capture="triggers")
    assert db.init(**settings).capture == "scan"
    db.refresh()
    backend.set_up(11, False)
    result = db.refresh()
    assert (result.mode, result.rows_written, result.warnings) == ("scan", 4, ())
    assert_right(backend, SAMPLE[:11], [9, 10])


@on("postgresql", "mariadb")
def test_a_query_cannot_write(backend, db):
    backend.create(SAMPLE)
    body = {
        "postgresql": "LANGUAGE sql AS 'DELETE FROM devices; SELECT 1'",
        "mariadb": "DETERMINISTIC MODIFIES SQL DATA BEGIN DELETE FROM devices; RETURN 1; END",
    }
    backend.run(f"CREATE FUNCTION wipe() RETURNS INTEGER {body[backend.kind]}")
    with pytest.raises(InputError, match=r"(?i)read.only"):
        db.init(query="SELECT id, source, target + wipe() AS target FROM cables")
        db.refresh()
    assert backend.run("SELECT COUNT(*) FROM devices") == [(9,)]


@on(*SQL)
def test_a_table_of_the_users_with_one_of_our_names_is_left_alone(backend, db):
    backend.create(SAMPLE)
    backend.run("CREATE TABLE tecc_nodes (mine INTEGER)")
    before = backend.everything()
    with pytest.raises(InputError, match="did not create"):
        db.init(**backend.settings)
    assert (db.uninstall(), backend.everything()) == (False, before)
