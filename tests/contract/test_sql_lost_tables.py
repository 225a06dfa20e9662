"""Some of tecc_db's tables are gone: someone dropped them, or a command died halfway."""

from contextlib import suppress
from itertools import count

import pytest

import tecc_db
from tecc_db import InputError, TeccError
from tests.contract.backends import account
from tests.contract.interrupting import is_killed
from tests.contract.support import SAMPLE, SQL, assert_right, install, on

RESULTS = ("nodes", "cut_links", "islands")
NAMED = [(f"n{a}", f"n{b}") for a, b in SAMPLE]


def assert_not_silently_stale(db):
    fresh = False
    with suppress(TeccError):
        fresh = db.status().fresh
    assert not fresh or db.verify().ok


def assert_works(backend, db, links):
    assert db.audit().summary.links == len(links)
    assert_right(backend, links)
    assert db.status().fresh
    assert backend.run("SELECT COUNT(*) FROM tecc_findings")[0][0] > 0


def drop(backend, table):
    backend.run(f"DROP TABLE tecc_{table}" + " CASCADE" * (backend.kind == "postgresql"))


@on("mariadb")  # Elsewhere DDL is part of the transaction.
@pytest.mark.parametrize("then", ["init", "uninstall"])
def test_uninstall_killed_at_every_step(backend, db, then):
    backend.create(SAMPLE)
    before = backend.everything()
    for step in count():
        db.init(**backend.settings)
        assert_works(backend, db, SAMPLE)
        if not is_killed(backend, step, lambda dying: dying.uninstall()):
            break
        assert_not_silently_stale(db)
        if then == "uninstall":
            assert db.uninstall()
            assert backend.everything() == before
    assert step > 14


@on("mariadb")
@pytest.mark.parametrize("then", ["again", "bare"])
def test_init_for_another_key_type_killed_at_every_step(backend, db, then):
    install(backend, db)
    backend.run(
        "CREATE TABLE wires (id BIGINT PRIMARY KEY, source VARCHAR(9), target VARCHAR(9))",
        *(f"INSERT INTO wires VALUES ({i}, '{a}', '{b}')" for i, (a, b) in enumerate(NAMED)),
    )
    for step in count():
        db.init(**backend.settings)
        assert_works(backend, db, SAMPLE)
        runs = db.log()
        if not is_killed(backend, step, lambda dying: dying.init(table="wires")):
            break
        assert_not_silently_stale(db)
        table = db.init(**({"table": "wires"} if then == "again" else {})).source["table"]
        assert db.log() == runs
        assert_works(backend, db, NAMED if table == "wires" else SAMPLE)
    assert step > 14


@on(*SQL)
@pytest.mark.parametrize("table", [*RESULTS, "findings"])
def test_init_makes_dropped_results_anew(backend, db, table):
    install(backend, db)
    first = db.audit().to_dict()
    drop(backend, table)
    assert_not_silently_stale(db)
    with pytest.raises(InputError, match=f"tecc_{table} is missing.*tecc init"):
        db.audit()
    db.init()
    assert_not_silently_stale(db)
    assert db.audit().to_dict()["previous_time"] == first["time"]
    assert_works(backend, db, SAMPLE)


@on(*SQL)
@pytest.mark.parametrize("table", ["runs", "events", "audit_history"])
def test_a_dropped_history_is_not_silently_begun_anew(backend, db, table):
    install(backend, db)
    drop(backend, table)
    backend.add_link(12, 9, 1)
    for command in (db.audit, db.init):
        with pytest.raises(InputError, match=f"tecc_{table} is missing.*Restore.*tecc uninstall"):
            command()
    assert db.uninstall()
    db.init(**backend.settings)
    assert_works(backend, db, [*SAMPLE, (9, 1)])


@on(*SQL)
@pytest.mark.parametrize("table", RESULTS)
@pytest.mark.parametrize("verb", ["TRUNCATE", "DELETE FROM"])
def test_emptied_results_are_not_fresh(backend, db, table, verb):
    install(backend, db)
    backend.run(f"{'DELETE FROM' if backend.kind == 'sqlite' else verb} tecc_{table}")
    assert db.status().fresh is False
    assert db.refresh().mode == "scan"
    assert_right(backend, SAMPLE)


@on("postgresql", "mariadb", but=["pgbouncer"])
def test_status_needs_no_right_on_the_results(backend, db):
    install(backend, db)
    tables = ("cables", "devices", "tecc_state", "tecc_changes", "tecc_alembic_version")
    monitor = account(backend, "monitor", *(f"SELECT ON {table}" for table in tables))
    with tecc_db.connect(monitor.url) as watching:
        status = watching.status()
    assert status.fresh
    assert "cannot read the result tables" in status.warnings[0]
    assert db.status().warnings == ()
