"""Changes that pass the triggers by. After each, `status` must not say fresh."""

import _sqlite3
import ctypes
import sqlite3
from contextlib import closing

import pytest

import tecc_db
from tests.contract.backends import account, open_backend
from tests.contract.support import SAMPLE, SQL, install, on
from tests.contract.test_sql_capture import COLUMNS, copy_into, follows
from tests.servers.dumps import dump, restore
from tests.servers.replication import ROW_LOG, replica, standby, subscriber

WITHOUT_UP = "id BIGINT PRIMARY KEY, source BIGINT, target BIGINT"
MOVE = "UPDATE cables SET target = 1 WHERE id = 11"


@on("postgresql18", "mariadb", "mysql8", "sqlite")
def test_a_condition_on_a_virtual_column(backend, db):
    generated = "up INTEGER GENERATED ALWAYS AS (state % 2) VIRTUAL"
    copy_into(backend, db, f"CREATE TABLE t ({WITHOUT_UP}, state INTEGER DEFAULT 1, {generated})")
    follows(backend, db, "UPDATE t SET state = 2 WHERE id = 6", table="t")
    if backend.kind != "sqlite":
        change = "ALTER up SET EXPRESSION AS (state - 1)"
        if backend.kind == "mariadb":
            change = "MODIFY up INTEGER GENERATED ALWAYS AS (state - 1) VIRTUAL"
        follows(backend, db, f"ALTER TABLE t {change}", table="t", mode="scan")
        follows(backend, db, "UPDATE t SET state = 2 WHERE id = 7", table="t")


@on("mariadb", "mysql8")
def test_set_null_on_the_base_of_a_virtual_column(backend, db):
    columns = (
        f"{WITHOUT_UP}, site BIGINT DEFAULT 9, up INTEGER AS (site IS NOT NULL) VIRTUAL, "
        "FOREIGN KEY (site) REFERENCES devices (id) ON DELETE SET NULL"
    )
    assert "SET NULL" in copy_into(backend, db, f"CREATE TABLE t ({columns})").warnings[0]
    follows(backend, db, "DELETE FROM devices WHERE id = 9", table="t", mode="scan")


@on("mariadb", "mysql8")
def test_a_partition_exchanged_for_as_many_rows(backend, db):
    ranges = "PARTITION low VALUES LESS THAN (8), PARTITION high VALUES LESS THAN MAXVALUE"
    copy_into(backend, db, f"CREATE TABLE t ({COLUMNS}) PARTITION BY RANGE (id) ({ranges})")
    backend.run(
        f"CREATE TABLE other ({COLUMNS})",
        "INSERT INTO other SELECT * FROM t WHERE id >= 8",
        "UPDATE other SET target = 13 - target WHERE id IN (9, 11)",  # the two swap their ends
        "DELETE FROM t WHERE id = 0",
    )
    # Without autocommit, MariaDB's exchange waits for a lock of its own.
    exchange = "ALTER TABLE t EXCHANGE PARTITION high WITH TABLE other"
    follows(backend, db, "SET autocommit = 1", exchange, table="t", mode="scan")
    follows(backend, db, "DELETE FROM t WHERE id = 8", table="t")


@pytest.mark.parametrize(
    "kind", [pytest.param("mariadb", marks=pytest.mark.matrix), pytest.param("mysql8")]
)
def test_a_row_based_replica(servers, kind):
    server = servers(kind, ROW_LOG if kind == "mariadb" else None)
    with replica(server) as following:
        source = open_backend(kind, server.fresh_url())
        source.create(SAMPLE)
        following.catch_up()
        backend = open_backend(kind, following.url_of(source.url))
        with tecc_db.connect(backend.url) as db:
            warnings = db.init(**backend.settings).warnings
            db.refresh()
            source.run(MOVE)
            following.catch_up()
            follows(backend, db, "SELECT 1", mode="scan")
            assert "replica" in warnings[-1] and "--from" in warnings[-1]
        source.close()
        backend.close()


@on("postgresql", but=["pgbouncer"])
def test_a_subscriber_logs_what_it_is_sent(backend, db, servers):
    publisher = open_backend(backend.server, servers(backend.server).fresh_url())
    publisher.create(SAMPLE)
    install(backend, db, links=[])
    with subscriber(publisher.url, backend.url) as following:
        follows(backend, db, "SELECT 1")
        publisher.run(MOVE)
        following.catch_up()
        follows(backend, db, "SELECT 1")
        backend.run(
            "ALTER TABLE cables DISABLE TRIGGER ALL", "ALTER TABLE cables ENABLE TRIGGER ALL"
        )
        db.refresh()
        publisher.remove_link(6)
        following.catch_up()
        follows(backend, db, "SELECT 1", mode="scan")
    publisher.close()


@on("postgresql", but=["pgbouncer"])
def test_a_restore_with_triggers_disabled_is_repaired_by_init(backend, db):
    install(backend, db)
    script = dump(backend.server, backend.url, "--data-only", "--disable-triggers", "-t", "cables")
    backend.run("DELETE FROM cables")
    restore(backend.server, backend.url, script)
    db.refresh()
    assert not db.status().capture_healthy
    as_replica = "SET LOCAL session_replication_role = replica"
    assert "tecc init" in follows(backend, db, as_replica, MOVE, mode="scan").warnings[0]
    db.init()
    db.refresh()
    follows(backend, db, as_replica, "DELETE FROM cables WHERE id = 6")


def test_a_standby_promoted_from_an_earlier_time(new_server):
    server = new_server("postgresql")
    primary = open_backend("postgresql", server.fresh_url())
    with tecc_db.connect(primary.url) as db:
        install(primary, db)
        with standby(server) as following:
            backend = open_backend("postgresql", following.url_of(primary.url))
            primary.run(MOVE)
            following.catch_up()
            with tecc_db.connect(backend.url) as promoted:
                status = promoted.status()
                assert (status.capture_healthy, status.pending_changes) == (True, 1)
                following.promote()
                follows(primary, db, "DELETE FROM cables WHERE id = 6")
                backend.remove_link(0)
                assert (promoted.refresh().links, promoted.verify().ok) == (11, True)
                follows(backend, promoted, "DELETE FROM cables WHERE id = 7")
            backend.close()
    primary.close()


@on("postgresql")
@pytest.mark.parametrize("events", ["INSERT OR DELETE", "INSERT OR DELETE OR UPDATE OF up"])
def test_a_trigger_made_again_for_fewer_events(backend, db, events):
    install(backend, db)
    name = "tecc_capture_links"
    backend.run(
        f"DROP TRIGGER {name} ON cables",
        f"CREATE TRIGGER {name} AFTER {events} ON cables FOR EACH ROW EXECUTE FUNCTION {name}()",
        f"ALTER TABLE cables ENABLE ALWAYS TRIGGER {name}",
    )
    db.refresh()
    follows(backend, db, MOVE, mode="scan")


@on(*SQL)
@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM tecc_changes",
        "DELETE FROM tecc_changes WHERE what = 'link'",
        "TRUNCATE tecc_changes",
    ],
)
def test_a_log_that_someone_empties(backend, db, edit):
    install(backend, db)
    backend.add_node(20)
    backend.run(MOVE)
    edit = edit.replace("TRUNCATE", "DELETE FROM") if backend.kind == "sqlite" else edit
    assert follows(backend, db, edit, mode="scan").warnings
    follows(backend, db, "DELETE FROM cables WHERE id = 6")


@on(*SQL)
def test_our_tables_restored_to_an_earlier_time_than_the_links(backend, db):
    install(backend, db)
    tables = [f"tecc_{name}" for name in ("state", "nodes", "cut_links", "islands", "runs")]
    backend.run(*(f"CREATE TABLE old_{table} AS SELECT * FROM {table}" for table in tables))
    follows(backend, db, MOVE)
    for table in [*tables, "tecc_events"]:
        backend.run(f"DELETE FROM {table}")
    backend.run(*(f"INSERT INTO {table} SELECT * FROM old_{table}" for table in tables))
    follows(backend, db, "SELECT 1", mode="scan")


@on("postgresql")
def test_enum_labels_that_trade_places(backend, db):
    backend.create(SAMPLE)
    backend.run(
        "CREATE TYPE state AS ENUM ('up', 'down')",
        "ALTER TABLE cables ADD state state DEFAULT 'up'",
        "UPDATE cables SET state = 'down' WHERE id < 6",
    )
    db.init(table="cables", where="state = 'up'")
    db.refresh()
    rename = "ALTER TYPE state RENAME VALUE '{}' TO '{}'".format
    backend.run(rename("up", "was"), rename("down", "up"), rename("was", "down"))
    assert (db.status().fresh, db.refresh().nodes, db.verify().ok) == (False, 4, True)


@on("postgresql", "mariadb")
def test_columns_that_trade_names_for_a_while(backend, db):
    copy_into(backend, db, f"CREATE TABLE t ({COLUMNS}, spare INTEGER)")
    names = [("up", "was"), ("spare", "up"), ("was", "spare")]
    trade = [f"ALTER TABLE t RENAME COLUMN {old} TO {new}" for old, new in names]
    unseen = "UPDATE t SET spare = 0 WHERE id = 6"
    follows(backend, db, *trade, unseen, *trade, table="t", mode="scan")


@on("sqlite")
def test_a_unique_index_that_came_and_went(backend, db):
    install(backend, db)
    follows(backend, db, "CREATE TABLE unrelated (a)", "DELETE FROM cables WHERE id = 0")
    index = "CREATE UNIQUE INDEX brief ON cables (source, target)"
    unseen = "REPLACE INTO cables (id, source, target) VALUES (50, 8, 9)"
    follows(backend, db, index, unseen, "DROP INDEX brief", mode="scan")


def run_without_triggers(backend, statement):
    """As the shell does after `.dbconfig enable_trigger off`."""
    path, enable_trigger = backend.engine.url.database, 1003
    if hasattr(sqlite3.Connection, "setconfig"):  # since Python 3.12
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            connection.setconfig(enable_trigger, False)
            connection.execute(statement)
        return
    library, handle = ctypes.CDLL(getattr(_sqlite3, "__file__", None)), ctypes.c_void_p()
    library.sqlite3_db_config.argtypes = [ctypes.c_void_p, ctypes.c_int]  # the rest is variadic
    assert library.sqlite3_open(path.encode(), ctypes.byref(handle)) == 0
    assert library.sqlite3_db_config(handle, enable_trigger, 0, None) == 0
    assert library.sqlite3_exec(handle, statement.encode(), None, None, None) == 0
    library.sqlite3_close(handle)


@on("sqlite")
@pytest.mark.parametrize(
    "unseen",
    [
        MOVE,
        "DELETE FROM cables WHERE id = 6",
        "UPDATE cables SET up = 0 WHERE id = 6",
        "INSERT INTO cables (id, source, target) VALUES (50, 1, 2)",  # alters only the count
        "INSERT INTO devices (id) VALUES (20)",
        "DELETE FROM tecc_cut_links WHERE kind = 'bridge'",
    ],
)
def test_a_connection_with_triggers_switched_off(backend, db, unseen):
    install(backend, db)
    run_without_triggers(backend, unseen)
    status = db.status()
    assert (status.fresh, status.pending_changes) == (False, 0)
    assert "triggers switched off" in status.warnings[0]
    with tecc_db.connect(backend.url) as other:
        assert follows(backend, other, "SELECT 1", mode="scan").warnings == status.warnings
    assert db.status().fresh
    assert follows(backend, db, "DELETE FROM cables WHERE id = 0").links_read == 0


@on("sqlite")
def test_an_unseen_change_that_shows_only_after_a_logged_one(backend, db):
    install(backend, db, links=[(1, 2)] * 4 + [(2, 3)] * 4)
    run_without_triggers(backend, "UPDATE cables SET source = 3 WHERE id = 0")
    assert db.status().fresh and db.verify().ok
    backend.remove_link(1)
    assert (db.refresh().mode, db.verify().ok) == ("incremental", False)
    follows(backend, db, "SELECT 1", mode="scan")


@on("sqlite")
def test_a_write_into_a_blob_fires_no_trigger(backend, db):
    backend.run(
        "CREATE TABLE t (id INTEGER PRIMARY KEY, source TEXT, target TEXT, up INTEGER DEFAULT 1)",
        "INSERT INTO t (source, target) VALUES ('a', 'b'), ('b', 'c'), ('c', 'a')",
    )
    db.init(table="t")
    db.refresh()
    path = backend.engine.url.database
    with closing(sqlite3.connect(path)) as writer, writer.blobopen("t", "target", 3) as blob:
        blob.write(b"d")
    follows(backend, db, "SELECT 1", table="t", mode="scan")


@on("sqlite")
def test_unseen_links_that_cannot_be_read_are_not_fresh(backend, db):
    backend.run("CREATE TABLE t (id, source, target)", "INSERT INTO t VALUES (1, 1, 2)")
    db.init(table="t")
    db.refresh()
    run_without_triggers(backend, "INSERT INTO t VALUES (1, 2, 3)")
    assert db.status().fresh is False


@on("sqlite")
def test_a_reader_that_may_not_write_is_told_how_to_mend_it(backend, db):
    install(backend, db)
    run_without_triggers(backend, MOVE)
    with tecc_db.connect(
        f"sqlite:///file:{backend.engine.url.database}?mode=ro&uri=true"
    ) as reader:
        status = reader.status()
        assert status.fresh is False and "refresh --full" in status.warnings[0]
        db.refresh(full=True)
        assert reader.status().fresh


@on("mariadb", "mysql8")
def test_writers_in_other_time_zones_are_followed(backend, db):
    backend.create(SAMPLE)
    backend.run("ALTER TABLE cables ADD retired TIMESTAMP(3) NULL, ADD `kínd` VARCHAR(9)")
    db.init(table="cables", where="retired IS NULL OR `kínd` = 'é'")
    db.refresh()
    retire = "UPDATE cables SET retired = NOW(3), `kínd` = 'ü', up = 0 WHERE id = 6"
    follows(backend, db, "SET time_zone = '+05:00'", retire)


@on("postgresql", "mariadb", "mysql8")
def test_a_reader_with_select_alone_is_told_the_truth(backend, db):
    install(backend, db)
    tables = "ALL TABLES IN SCHEMA public" if backend.kind == "postgresql" else "*"
    with tecc_db.connect(account(backend, "reader", f"SELECT ON {tables}").url) as reader:
        status = reader.status()
        assert (status.fresh, status.capture_healthy, status.warnings) == (True, True, ())
        backend.run(MOVE, "DELETE FROM tecc_changes")
        assert reader.status().fresh is False
        backend.break_capture()
        assert reader.status().capture_healthy is False
