"""MySQL and MariaDB as managed services run them."""

import threading
import time
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

import tecc_db
from tecc_db.adapters.sql.engine import Connector
from tests.contract.backends import account, wait_until
from tests.contract.support import SAMPLE, assert_right, install, on, tecc
from tests.contract.test_sql_capture import follows

BOTH = ("mariadb", "mysql8")


@contextmanager
def server_setting(backend, setting):
    backend.run(f"SET GLOBAL {setting}")
    try:
        yield
    finally:
        backend.run(f"SET GLOBAL {setting.split()[0]} = DEFAULT")


@on("mysql8")
@pytest.mark.parametrize(
    "setting",
    [
        "sql_generate_invisible_primary_key = ON",
        "sql_require_primary_key = ON",
        "sql_safe_updates = ON",
        "sql_select_limit = 3",
        "max_join_size = 5",
    ],
)
def test_a_whole_life_under_a_setting(backend, db, tmp_path, setting):
    links = [(f"n{a}", f"n{b}") for a, b in SAMPLE]
    rows = "".join(f"c{link},{a},{b}\n" for link, (a, b) in enumerate(links))
    (tmp_path / "net.csv").write_text(f"id,source,target\n{rows}")
    with server_setting(backend, setting):
        assert db.import_file(tmp_path / "net.csv").capture == "triggers"
        db.audit()
        backend.run("DELETE FROM links WHERE id = 'c0'")
        assert db.refresh().mode == "incremental"
        db.audit()
        assert_right(backend, {f"c{link}": ends for link, ends in enumerate(links) if link})
        assert db.uninstall()


@on(*BOTH)
def test_no_statement_needs_md5_and_a_borrowed_session_is_left_as_it_was(backend):
    settings = "SELECT @@sql_safe_updates, @@lock_wait_timeout, @@innodb_lock_wait_timeout"
    backend.create(SAMPLE)
    backend.run("SET sql_safe_updates = 1")
    before, sent = backend.run(settings), []
    sa.event.listen(backend.engine, "before_cursor_execute", lambda *call: sent.append(call[2]))
    with tecc_db.connect(backend.engine) as db:
        db.init(**backend.settings)
        db.audit()
    assert any("GET_LOCK" in statement for statement in sent)
    assert not any(name in statement.upper() for statement in sent for name in ("MD5(", "SHA1("))
    assert backend.run(settings) == before


@on("mysql8")
def test_a_first_login_with_caching_sha2_password_and_no_tls(backend, db):
    install(backend, db)
    url = account(backend, "plain", "SELECT ON *").url
    finished = tecc("status", f"{url}?ssl_disabled=true")
    assert (finished.returncode, finished.stderr) == (0, "")


@on(*BOTH)
def test_a_watcher_without_capture_goes_to_sleep(backend, db):
    install(backend, db, capture="scan")
    scans, stop = [], threading.Event()
    sa.event.listen(
        backend.engine, "before_cursor_execute", lambda *call: scans.append("GET_LOCK" in call[2])
    )

    def is_asleep():
        before, looks = sum(scans), len(scans)
        wait_until(lambda: len(scans) > looks + 60)
        return sum(scans) == before

    with tecc_db.connect(backend.engine) as watching:
        thread = threading.Thread(target=watching.watch, kwargs={"interval": 0.01, "stop": stop})
        thread.start()
        try:
            assert any(is_asleep() for _ in range(8))
            backend.remove_link(11)
            wait_until(lambda: db.status().summary.links == 11)
        finally:
            stop.set()
            thread.join()


@on(*BOTH)
@pytest.mark.parametrize(
    "lock", ["LOCK TABLES cables WRITE", "SELECT * FROM tecc_state FOR UPDATE"]
)
def test_table_and_row_locks_heed_the_timeout(backend, db, monkeypatch, lock):
    install(backend, db)
    monkeypatch.setenv("TECC_LOCK_TIMEOUT", "1")
    with backend.engine.connect() as holder:
        holder.exec_driver_sql("SET wait_timeout = 20")  # ends the test if the timeout does not
        holder.exec_driver_sql(lock)
        started = time.monotonic()
        with pytest.raises(tecc_db.BusyError):
            db.refresh()
        holder.invalidate()
    assert time.monotonic() - started < 20


@on(*BOTH)
@pytest.mark.parametrize("name", ["a`b", "a\\b'c {}"])
def test_an_awkward_column_name_is_captured(backend, db, name):
    backend.create(SAMPLE)
    quoted = "`" + name.replace("`", "``") + "`"
    backend.run(f"ALTER TABLE cables ADD {quoted} BIGINT", f"UPDATE cables SET {quoted} = target")
    db.init(table="cables", target=name)
    db.refresh()
    assert db.status().capture_healthy
    follows(backend, db, f"UPDATE cables SET {quoted} = 1, target = 1 WHERE id = 11")


@on("mariadb", but=["mysql8"])  # whose binary log would ask for SUPER
def test_a_log_without_tallies_is_made_anew_by_an_account_that_may_not_alter_it(backend, db):
    install(backend, db)
    backend.remove_link(6)
    backend.run("ALTER TABLE tecc_changes DROP tally")
    backend.set_format("0002")
    backend.break_capture()
    rights = "SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, TRIGGER, CREATE TEMPORARY TABLES ON *"
    with tecc_db.connect(account(backend, "tecc", rights).url) as weak:
        assert (weak.init().capture, weak.status().pending_changes) == ("triggers", 1)
        weak.refresh()
        follows(backend, weak, "DELETE FROM cables WHERE id = 0")


@on(*BOTH)
def test_key_types_are_found_without_the_right_to_write(backend):
    types = [
        *("INT", "BIGINT UNSIGNED", "DECIMAL(12,0)", "DECIMAL(6,2)", "VARBINARY(16)", "DATE"),
        *("VARCHAR(20) COLLATE latin1_swedish_ci", "VARCHAR(40) COLLATE utf8mb4_bin", "TEXT"),
    ]
    backend.run(f"CREATE TABLE t ({', '.join(f'c{i} {kind}' for i, kind in enumerate(types))})")
    found = []
    for url, write in ((backend.url, True), (account(backend, "r", "SELECT ON t").url, False)):
        connector = Connector(url)
        with connector.connect() as db:
            db.begin(write, "tecc_state", ())
            found.append([db.key_type([(f"c{i}", "t")] * 2) for i in range(len(types))])
        connector.close()
    assert found[0] == found[1]
