"""Every way to change a table that a naive trigger would miss, or that it would break."""

import shutil

import pytest

import tecc_db
from tecc_db.adapters.common import migrations_folder
from tecc_db.adapters.sql.fragments import dependencies
from tecc_db.adapters.sql.schema import REVISIONS
from tests.contract.backends import account
from tests.contract.support import SAMPLE, SQL, assert_right, install, on

COLUMNS = "id BIGINT, source BIGINT, target BIGINT, up INTEGER DEFAULT 1"


def follows(backend, db, *statements, mode="incremental", table="cables"):
    """Runs the statements, and checks the next refresh against the table itself."""
    backend.run(*statements)
    assert db.status().fresh is not True
    result = db.refresh()
    assert result.mode == mode, result.reason
    rows = backend.run(f"SELECT id, source, target FROM {table} WHERE up = 1")
    nodes = backend.run("SELECT id FROM devices") if "node_table" in db.status().source else []
    assert_right(backend, {link: (a, b) for link, a, b in rows}, [node for (node,) in nodes])
    return result


def copy_into(backend, db, *definition, table="t"):
    backend.create(SAMPLE)
    backend.run(
        *definition,
        f"INSERT INTO {table} (id, source, target) SELECT id, source, target FROM cables",
    )
    result = db.init(table=table, where="up = 1", reciprocal="parallel")
    db.refresh()
    return result


@on(*SQL)
def test_upserts_and_changed_ids(backend, db):
    install(backend, db)
    conflict = (
        "ON DUPLICATE KEY UPDATE" if backend.kind == "mariadb" else "ON CONFLICT (id) DO UPDATE SET"
    )
    follows(
        backend,
        db,
        "INSERT INTO cables (id, source, target) VALUES (6, 1, 9), (50, 8, 2) "
        f"{conflict} target = 9",
    )
    follows(backend, db, "UPDATE cables SET id = id + 100 WHERE id > 5")
    if backend.kind != "postgresql":
        follows(backend, db, "REPLACE INTO cables (id, source, target) VALUES (107, 1, 2)")


@on("sqlite", "mariadb")
def test_replace_on_another_unique_key(backend, db):
    copy_into(backend, db, f"CREATE TABLE t ({COLUMNS}, port INTEGER UNIQUE, PRIMARY KEY (id))")
    backend.run("UPDATE t SET port = id")
    assert db.refresh().mode == "noop"
    follows(backend, db, "REPLACE INTO t VALUES (50, 1, 9, 1, 7)", table="t")
    if backend.kind == "sqlite":
        follows(backend, db, "UPDATE OR REPLACE t SET port = 10 WHERE id = 0", table="t")
        backend.run("CREATE UNIQUE INDEX later ON t (source, target)")
        result = follows(
            backend, db, "REPLACE INTO t VALUES (51, 8, 9, 0, 99)", table="t", mode="scan"
        )
        assert "tecc init" in result.warnings[0]


@on(*SQL)
def test_cascades_and_truncate(backend, db):
    key = "FOREIGN KEY (target) REFERENCES devices (id) ON DELETE CASCADE"
    copy_into(backend, db, f"CREATE TABLE t ({COLUMNS}, {key})")
    enforce = ["PRAGMA foreign_keys = ON"] if backend.kind == "sqlite" else []
    mode = "scan" if backend.kind == "mariadb" else "incremental"
    follows(backend, db, *enforce, "DELETE FROM devices WHERE id = 6", table="t", mode=mode)
    empty, mode = ("DELETE FROM t", mode) if backend.kind == "sqlite" else ("TRUNCATE t", "scan")
    same_count = "INSERT INTO t SELECT id + 100, source, 1, 1 FROM cables WHERE id < 11"
    follows(backend, db, empty, same_count, table="t", mode=mode)
    follows(backend, db, "DELETE FROM t WHERE id = 100", table="t")


@on("mariadb")
def test_on_update_cascade_rules_capture_out(backend, db):
    key = "FOREIGN KEY (target) REFERENCES devices (id) ON UPDATE CASCADE"
    assert (
        "ON UPDATE CASCADE"
        in copy_into(backend, db, f"CREATE TABLE t ({COLUMNS}, {key})").warnings[0]
    )
    follows(backend, db, "UPDATE devices SET id = 60 WHERE id = 6", table="t", mode="scan")


@on(*SQL)
def test_a_replaced_table_scans_warns_and_is_repaired(backend, db):
    install(backend, db)
    rebuild = [
        f"CREATE TABLE fresh ({COLUMNS})",
        "INSERT INTO fresh SELECT id, source, target, up FROM cables WHERE id <> 6",
        "ALTER TABLE cables RENAME TO retired",
        "ALTER TABLE fresh RENAME TO cables",
    ]
    assert "tecc init" in follows(backend, db, *rebuild, mode="scan").warnings[0]
    db.init()
    db.refresh()
    follows(backend, db, "DELETE FROM cables WHERE id = 0")
    backend.run("DELETE FROM retired")
    assert db.refresh().mode == "noop"


@on(*SQL)
def test_a_trigger_that_was_off_for_a_while_is_noticed(backend, db):
    install(backend, db)
    name = "tecc_capture_links_delete"
    if backend.kind == "postgresql":
        verbs = ("DISABLE", "ENABLE ALWAYS")
        off, back = (f"ALTER TABLE cables {verb} TRIGGER tecc_capture_links" for verb in verbs)
    elif backend.kind == "sqlite":
        off, back = (
            f"DROP TRIGGER {name}",
            backend.run(f"SELECT sql FROM sqlite_master WHERE name = '{name}'")[0][0],
        )
    else:
        off, back = f"DROP TRIGGER {name}", backend.run(f"SHOW CREATE TRIGGER {name}")[0][2]
    for link in (6, 7):  # the second time, it is already the newest object in the schema
        unseen = f"DELETE FROM cables WHERE id = {link}"
        assert follows(backend, db, off, unseen, back, mode="scan").warnings
    follows(backend, db, "DELETE FROM cables WHERE id = 0")


@on(*SQL)
def test_a_renamed_column_does_not_break_the_users_writes(backend, db):
    install(backend, db)
    backend.run(
        "ALTER TABLE cables RENAME COLUMN id TO serial",
        "INSERT INTO cables (serial, source, target) VALUES (50, 9, 1)",
        "UPDATE cables SET up = 0 WHERE serial = 0",
    )
    assert db.status().fresh is False
    db.init(id="serial")
    db.refresh()
    assert_right(backend, {link: ends for link, ends in [*enumerate(SAMPLE), (50, (9, 1))] if link})


@on("postgresql", "mariadb")
def test_a_widened_key_column_keeps_its_ids(backend, db):
    copy_into(backend, db, f"CREATE TABLE t ({COLUMNS.replace('BIGINT', 'INTEGER')})")
    follows(backend, db, "DELETE FROM t WHERE id = 0", table="t")
    before = backend.stored()
    widen = "ALTER id TYPE BIGINT" if backend.kind == "postgresql" else "MODIFY id BIGINT"
    assert (
        "tecc init"
        in follows(backend, db, f"ALTER TABLE t {widen}", table="t", mode="scan").warnings[-1]
    )
    db.init()
    assert (db.refresh().rows_written, backend.stored()) == (0, before)
    follows(backend, db, f"INSERT INTO t VALUES ({2**40}, 9, 10, 1)", table="t")


@on("postgresql")
def test_partitions_in_a_mixed_case_schema(backend, db):
    t = '"Net"."Links"'
    copy_into(
        backend,
        db,
        'CREATE SCHEMA "Net"',
        f"CREATE TABLE {t} ({COLUMNS}) PARTITION BY RANGE (id)",
        f"CREATE TABLE low PARTITION OF {t} FOR VALUES FROM (0) TO (8)",
        f"CREATE TABLE high PARTITION OF {t} FOR VALUES FROM (8) TO (99)",
        table=t,
    )
    follows(backend, db, "DELETE FROM low WHERE id = 6", table=t)
    follows(backend, db, f"UPDATE {t} SET id = 50 WHERE id = 7", table=t)
    follows(backend, db, f"ALTER TABLE {t} DETACH PARTITION high", table=t, mode="scan")
    follows(backend, db, f"ALTER TABLE {t} ATTACH PARTITION high DEFAULT", table=t, mode="scan")
    follows(backend, db, "INSERT INTO high VALUES (60, 9, 1, 1)", table=t)
    follows(backend, db, "TRUNCATE low", table=t, mode="scan")
    assert db.init(table="Net.Links").capture == "triggers"


@on("postgresql")
def test_replica_role_inheritance_and_lastval(backend, db):
    install(backend, db)
    follows(
        backend,
        db,
        "SET LOCAL session_replication_role = replica",
        "DELETE FROM cables WHERE id = 6",
    )
    insert = "INSERT INTO cables VALUES (nextval('mine'), 9, 1)"
    assert backend.run("CREATE SEQUENCE mine START 70", insert, "SELECT lastval()") == [(70,)]
    follows(
        backend,
        db,
        "CREATE TABLE child () INHERITS (cables)",
        "INSERT INTO child VALUES (80, 8, 2)",
        mode="scan",
    )
    db.init()
    db.refresh()
    follows(backend, db, "DELETE FROM child")


@on("postgresql", "mariadb")
def test_a_role_without_rights_on_our_tables_can_write_links(backend, db):
    install(backend, db)
    account(backend, "app", "INSERT ON cables").add_link(50, 9, 1)
    follows(backend, db, "SELECT 1")


@on("postgresql", "mariadb")
def test_the_least_privileges_in_the_guides_suffice(backend):
    backend.create(SAMPLE)
    rights = {
        "postgresql": ["CREATE ON SCHEMA public", "SELECT ON cables, devices"],
        "mariadb": [
            "SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, INDEX, CREATE VIEW, CREATE "
            "TEMPORARY TABLES ON *"
        ],
    }
    with tecc_db.connect(account(backend, "tecc", *rights[backend.kind]).url) as db:
        with pytest.raises(tecc_db.DatabaseError, match="rights needed"):
            db.init(**backend.settings, capture="triggers")
        with pytest.raises(tecc_db.NotInitializedError):
            db.status()
        result = db.init(**backend.settings)
        assert result.capture == "scan" and "could not be created" in result.warnings[0]
        db.audit()
        assert_right(backend, SAMPLE)
        assert db.uninstall()


@on("postgresql")
def test_row_security_is_an_error_not_a_smaller_graph(backend):
    backend.create(SAMPLE)
    backend.run(
        "ALTER TABLE cables ENABLE ROW LEVEL SECURITY", "CREATE POLICY few ON cables USING (id < 6)"
    )
    url = account(backend, "tecc", "CREATE ON SCHEMA public", "SELECT ON cables").url
    with tecc_db.connect(url) as db, pytest.raises(tecc_db.DatabaseError, match="row-level"):
        db.init(table="cables")


@on("sqlite")
def test_a_restored_copy_is_scanned(backend, db, tmp_path):
    install(backend, db)
    shutil.copy(tmp_path / "net.db", tmp_path / "backup")
    follows(backend, db, "DELETE FROM cables WHERE id = 6")
    (tmp_path / "backup").replace(tmp_path / "net.db")
    follows(backend, db, "DELETE FROM cables WHERE id = 0", mode="scan")


@pytest.mark.parametrize(
    ("where", "columns"),
    [
        ("up = 1 AND lower(t.\"Kind\") IN ('a', 'select now_')", ["Kind", "up"]),
        ("NOT up /* now() */ OR kind::text LIKE 'it''s%'", ["Kind", "up"]),
        ("up > now()", None),
        ("date('now') > up", None),
        ("up > 'today'", None),
        ("up = current_user", None),
        ("up IN (TABLE up)", None),
        ("up IN other", None),
        ("up = @limit", None),
        ("up(1)", None),
        ("other.lower(up)", None),
    ],
)
def test_only_plainly_row_local_predicates_are_trusted(where, columns):
    found = dependencies(where, "t", ["up", "Kind", "unused"])
    assert (None if found.beyond_the_row else found.columns) == columns


def test_the_listed_revisions_are_the_shipped_ones():
    files = sorted((migrations_folder() / "sql" / "versions").glob("*.py"))
    assert tuple(file.name[:4] for file in files) == REVISIONS


@on("postgresql")
def test_keys_of_another_kind_ask_for_init(backend, db):
    install(backend, db)
    backend.run("ALTER TABLE cables ALTER id TYPE text USING 'c' || id")
    for command in (db.refresh, db.verify):
        with pytest.raises(tecc_db.InputError, match="tecc init"):
            command()
    db.init()
    db.refresh()
    assert_right(backend, {f"c{link}": ends for link, ends in enumerate(SAMPLE)})
