"""Ordinary administration of a database that tecc_db lives in must break nothing of its owner's."""

import sqlite3
import threading
from contextlib import closing

import pytest
import sqlalchemy as sa

import tecc_db
from tecc_db import DatabaseError, InputError
from tests.contract.backends import account, open_backend, wait_until
from tests.contract.support import SAMPLE, SQL, assert_right, install, on
from tests.contract.test_sql_capture import COLUMNS, copy_into, follows
from tests.servers import ServerError
from tests.servers.dumps import dump, restore
from tests.servers.replication import subscriber

ADD = "INSERT INTO cables (id, source, target) VALUES ({0}, 9, 1), ({0} + 1, 8, 2)"
SET_UP = "ALL ON SCHEMA public", "ALL ON cables, devices"


@pytest.fixture
def copy(backend, servers):
    """Another empty database on the same server."""
    other = open_backend(backend.server, servers(backend.server).fresh_url())
    yield other
    other.close()


def name_of(backend):
    return sa.make_url(backend.url).username


def owner_of_the_links(backend):
    """An ordinary role that has run `init`."""
    backend.create(SAMPLE)
    owner = account(backend, "tecc", *SET_UP)
    backend.run(*(f"ALTER TABLE {t} OWNER TO {name_of(owner)}" for t in ("cables", "devices")))
    with tecc_db.connect(owner.url) as db:
        assert db.init(**backend.settings, reciprocal="parallel").capture == "triggers"
        db.refresh()
    return name_of(owner)


@on("postgresql", but=["pgbouncer"])
@pytest.mark.parametrize("tables", ["ALL TABLES", "TABLES IN SCHEMA public"])
def test_init_does_not_stop_logical_replication(backend, db, copy, tables):
    backend.create(SAMPLE)
    copy.create()
    with subscriber(backend.url, copy.url, tables) as following:
        before = backend.everything()
        with pytest.raises(InputError, match=f"{following.name}.*--from.*--allow-published"):
            db.init(**backend.settings)
        assert backend.everything() == before
        backend.add_link(50, 9, 1)
        following.catch_up()
        assert copy.run("SELECT COUNT(*) FROM cables") == [(13,)]


@on("postgresql")
def test_a_publication_can_be_accepted_or_avoided(backend, db):
    backend.create(SAMPLE)
    backend.run("CREATE SCHEMA apart", "CREATE PUBLICATION p FOR TABLES IN SCHEMA public")
    with tecc_db.connect(backend.url, name="b", schema="apart") as apart:
        assert not any("publication" in text for text in apart.init(table="cables").warnings)
    result = db.init(**backend.settings, allow_published=True)
    assert "on each subscriber" in result.warnings[0]
    db.refresh()
    follows(backend, db, ADD.format(50))


@on("postgresql")
def test_every_table_changes_owner(backend, db):
    owner_of_the_links(backend)
    app = account(backend, "app", "ALL ON SCHEMA public")
    tables = backend.run("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    backend.run(*(f"ALTER TABLE {table} OWNER TO {name_of(app)}" for (table,) in tables))
    app.run(ADD.format(50))
    assert db.status().fresh is False
    assert "tecc init" in db.refresh().warnings[0] and db.verify().ok
    db.init()
    db.refresh()
    app.run(ADD.format(60))
    follows(backend, db, "SELECT 1")


@on("postgresql")
@pytest.mark.parametrize(
    ("harm", "cure"),
    [
        ("REVOKE ALL ON tecc_changes FROM {0}", "GRANT ALL ON tecc_changes TO {0}"),
        (
            "REVOKE ALL ON SCHEMA public FROM {0}, PUBLIC",
            "GRANT ALL ON SCHEMA public TO {0}, PUBLIC",
        ),
        (
            "ALTER TABLE tecc_changes ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
            "ALTER TABLE tecc_changes DISABLE ROW LEVEL SECURITY",
        ),
        (
            "ALTER TABLE tecc_changes ADD CONSTRAINT never CHECK (false)",
            "ALTER TABLE tecc_changes DROP CONSTRAINT never",
        ),
        ("ALTER TABLE tecc_changes RENAME TO away", "ALTER TABLE away RENAME TO tecc_changes"),
        (
            "REVOKE ALL ON tecc_changes FROM {0}; REVOKE ALL ON ALL SEQUENCES IN SCHEMA public "
            "FROM {0}",
            "GRANT ALL ON tecc_changes TO {0}; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO {0}",
        ),
    ],
    ids=["rights", "schema", "row security", "constraint", "renamed", "all rights"],
)
def test_a_write_that_cannot_be_logged_succeeds_and_is_noticed(backend, db, harm, cure):
    owner = owner_of_the_links(backend)
    backend.run(harm.format(owner))
    backend.run(ADD.format(50))
    assert follows(backend, db, cure.format(owner), mode="scan").warnings
    follows(backend, db, ADD.format(60))


@on("postgresql")
@pytest.mark.parametrize("seen_broken", [False, True])
def test_an_unlogged_write_that_commits_after_the_next_scan_is_noticed(backend, db, seen_broken):
    owner = owner_of_the_links(backend)
    with backend.engine.begin() as slow:
        slow.exec_driver_sql("SET LOCAL lock_timeout = '5s'")
        backend.run(f"REVOKE ALL ON tecc_changes FROM {owner}")
        slow.exec_driver_sql(ADD.format(50))
        if seen_broken:
            db.refresh()
        backend.run(f"GRANT ALL ON tecc_changes TO {owner}")
        assert db.refresh().mode == db.refresh().mode == "scan"
    follows(backend, db, "SELECT 1", mode="scan")
    follows(backend, db, ADD.format(60))


@on("postgresql")
def test_rights_that_come_by_membership_and_go_for_a_while(backend, db):
    owner, app = owner_of_the_links(backend), name_of(account(backend, "app"))
    backend.run(
        f"GRANT {app} TO {owner}",
        f"ALTER TABLE tecc_changes OWNER TO {app}",
        f"ALTER SEQUENCE IF EXISTS tecc_capture_gaps OWNER TO {app}",
    )
    db.refresh()
    backend.run(f"REVOKE {app} FROM {owner}")
    backend.run(ADD.format(50))
    follows(backend, db, f"GRANT {app} TO {owner}", mode="scan")


@on("postgresql")
def test_rights_lost_in_the_middle_of_a_transaction(backend, db):
    owner = owner_of_the_links(backend)
    with backend.engine.begin() as writer:
        writer.exec_driver_sql(ADD.format(50))
        backend.run(f"REVOKE ALL ON tecc_changes FROM {owner}")
        writer.exec_driver_sql("DELETE FROM devices WHERE id = 9")
        writer.exec_driver_sql(ADD.format(60))
    follows(backend, db, "SELECT 1", mode="scan")


@on("postgresql")
def test_a_writer_gives_up_on_a_locked_log_and_not_on_its_write(backend, db):
    install(backend, db)
    with backend.engine.begin() as holder:
        holder.exec_driver_sql("LOCK TABLE tecc_changes")
        backend.run("SET LOCAL lock_timeout = 20", "DELETE FROM cables WHERE id = 6")
    follows(backend, db, "SELECT 1", mode="scan")


@on("postgresql")
def test_a_bulk_write_takes_no_transaction_id_per_row(backend, db):
    install(backend, db)
    number = "SELECT pg_current_xact_id()::text::bigint"
    ((first,),) = backend.run(number)
    backend.run("INSERT INTO cables SELECT n, 1, 2 FROM generate_series(100, 399) AS n")
    assert backend.run(number)[0][0] - first < 100
    assert db.status().pending_changes == 300


@on("postgresql")
def test_init_gives_way_to_a_writer_that_takes_the_tables_in_the_other_order(backend, db):
    install(backend, db, capture="scan")
    waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = 'devices'::regclass"
    init = threading.Thread(target=db.init, kwargs={"capture": "triggers"})
    with backend.engine.begin() as writer:
        writer.exec_driver_sql("SET LOCAL deadlock_timeout = '600ms'")
        writer.exec_driver_sql("INSERT INTO devices VALUES (20)")
        init.start()
        wait_until(lambda: backend.run(waiting))
        writer.exec_driver_sql(ADD.format(50))
    init.join()
    assert db.status().capture == "triggers"


@on(*SQL)
def test_a_dropped_log_is_reported_and_made_anew(backend, db):
    install(backend, db)
    backend.run("DROP TABLE tecc_changes")
    if backend.kind != "sqlite":  # which cannot run a trigger that names a missing table
        backend.run(ADD.format(50))
    assert "tecc init" in follows(backend, db, "SELECT 1", mode="scan").warnings[0]
    db.init()
    db.refresh()
    follows(backend, db, ADD.format(60))


@on("postgresql", "mariadb", "mysql8", but=["pgbouncer"])
def test_a_copy_under_another_name_keeps_to_its_own_log(backend, db, copy):
    install(backend, db)
    restore(backend.server, copy.url, dump(backend.server, backend.url))
    copy.run(ADD.format(50))
    assert db.status().fresh is True
    with tecc_db.connect(copy.url) as restored:
        assert restored.status().pending_changes == 2
        restored.refresh()
        follows(copy, restored, ADD.format(60))


@on("mariadb", "mysql8")
@pytest.mark.parametrize("cure", ["init", "uninstall"])
def test_a_copy_without_the_definer_is_cured(backend, db, copy, cure):
    backend.create(SAMPLE)
    assert "DEFINER" in db.init(**backend.settings).warnings[-1]
    db.refresh()
    script = dump(backend.server, backend.url).replace(b"DEFINER=`root`", b"DEFINER=`gone`")
    restore(backend.server, copy.url, script)
    with pytest.raises(sa.exc.DBAPIError, match="1449"):
        copy.run(ADD.format(50))
    with tecc_db.connect(copy.url) as restored:
        getattr(restored, cure)()
        copy.run(ADD.format(50))
        if cure == "init":
            restored.refresh()
            follows(copy, restored, ADD.format(60))  # which reads the views too


@on(*SQL)
@pytest.mark.parametrize("lost", [["alembic_version"], ["alembic_version", "state", "changes"]])
def test_uninstall_needs_no_version_table(backend, db, lost):
    backend.create(SAMPLE)
    before = backend.everything()
    db.init(**backend.settings)
    backend.run(*(f"DROP TABLE tecc_{name}" for name in lost))
    with pytest.raises(InputError, match="tecc_"):
        db.init(**backend.settings)
    assert db.uninstall() is True
    backend.run(ADD.format(50), "DELETE FROM cables WHERE id >= 50")
    assert "capture" not in repr(backend.everything())
    assert "state" in lost or backend.everything() == before


@on("mariadb", "mysql8")
def test_uninstall_refuses_to_leave_triggers_that_it_cannot_see(backend, db):
    install(backend, db)
    before = backend.everything()
    rights = "SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, CREATE TEMPORARY TABLES ON *"
    with tecc_db.connect(account(backend, "tecc", rights).url) as weak:
        for command in (weak.uninstall, lambda: weak.init(capture="scan")):
            with pytest.raises(DatabaseError, match="TRIGGER right"):
                command()
    assert backend.everything() == before


@on(*SQL)
def test_init_says_what_has_no_cure_before_it_installs(backend, db, caplog, monkeypatch):
    backend.create(SAMPLE)
    before, said = backend.everything(), []
    monkeypatch.setattr(
        caplog.handler, "emit", lambda note: said.append((note.getMessage(), backend.everything()))
    )
    (warning,) = db.init(**backend.settings).warnings
    assert "dump" in warning and "--from" in warning
    assert said == [(warning, before)]
    assert db.init().warnings == ()


@on("postgresql", but=["pgbouncer"])
def test_the_way_to_restore_the_link_table_alone_on_postgresql(backend, db, copy):
    install(backend, db)
    script = dump(backend.server, backend.url, "--table=cables")
    with pytest.raises(ServerError, match="tecc_capture_links"):
        restore(backend.server, copy.url, script, "--single-transaction")
    restore(backend.server, copy.url, script, "--set=ON_ERROR_STOP=0")
    assert copy.run(ADD.format(50), "SELECT COUNT(*) FROM cables") == [(14,)]


@on("sqlite")
@pytest.mark.parametrize("cure", ["init", "uninstall"])
def test_the_way_to_restore_the_link_table_alone_on_sqlite(backend, db, tmp_path, cure):
    install(backend, db)
    definitions = backend.run(
        "SELECT sql FROM sqlite_master WHERE tbl_name = 'cables' AND sql > ''"
    )
    with closing(sqlite3.connect(tmp_path / "copy.db", isolation_level=None)) as copy:
        copy.executescript(";".join(sql for (sql,) in definitions))
        with pytest.raises(sqlite3.OperationalError, match="tecc_changes"):
            copy.execute(ADD.format(50))
    with tecc_db.connect(tmp_path / "copy.db") as restored:
        assert restored.init(table="cables") if cure == "init" else restored.uninstall()
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute(ADD.format(50)).rowcount == 2


@on("postgresql", "mariadb", "mysql8")
def test_a_widened_key_asks_for_init_which_keeps_the_readers_rights(backend, db):
    copy_into(backend, db, f"CREATE TABLE t ({COLUMNS.replace('BIGINT', 'INTEGER')})")
    grants = "SELECT ON tecc_bridges", "SELECT (node_id) ON tecc_nodes"
    reader = account(backend, "reader", *grants)
    widen = "ALTER id TYPE BIGINT" if backend.kind == "postgresql" else "MODIFY id BIGINT"
    backend.run(f"ALTER TABLE t {widen}", f"INSERT INTO t VALUES ({2**40}, 9, 10, 1)")
    with pytest.raises(InputError, match="tecc init"):
        db.refresh()
    db.init()
    db.refresh()
    assert reader.run("SELECT MAX(link_id) FROM tecc_bridges") == [(2**40,)]
    assert reader.run("SELECT MAX(node_id) FROM tecc_nodes") == [(10,)]
    with pytest.raises(sa.exc.DBAPIError, match="denied"):
        reader.run("SELECT zone FROM tecc_nodes")


@on("postgresql", "pgbouncer")
def test_a_schema_of_our_own_beside_a_graph_in_the_search_path(backend, db):
    install(backend, db)
    backend.run('CREATE SCHEMA "Our Own"', "CREATE TABLE t AS SELECT * FROM cables WHERE id < 6")
    before = backend.everything()
    with tecc_db.connect(backend.url, schema="Our Own") as apart:
        assert apart.uninstall() is False
        apart.init(table="t")
        assert apart.refresh().nodes == 4
        backend.run("INSERT INTO t VALUES (50, 4, 5)")
        assert (apart.refresh().mode, apart.verify().ok) == ("incremental", True)
        assert backend.run('SELECT link_id FROM "Our Own".tecc_bridges') == [(50,)]
        assert (apart.audit().summary.bridges, len(apart.log())) == (1, 3)
        assert apart.uninstall() is True
    backend.run("DELETE FROM t WHERE id = 50", 'DROP SCHEMA "Our Own"')
    assert backend.everything() == before
    assert_right(backend, SAMPLE)
    with (
        tecc_db.connect(backend.url, schema="pubic") as lost,
        pytest.raises(InputError, match="'public'"),
    ):
        lost.init(table="t")
