"""Changes that pass the triggers by. After each, `status` must not say fresh."""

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
