"""Writers, rival refreshers, killed processes and restarted servers."""

import random
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

import tecc_db
from tests import forks
from tests.contract.backends import wait_until
from tests.contract.interrupting import refresh_and_die
from tests.contract.support import ALL, NEO4J, SAMPLE, SQL, TECC, assert_right, install, on

LINKS = dict(enumerate(SAMPLE))


class At(tecc_db.Progress):
    """Does something once, in the middle of a refresh."""

    def __init__(self, stage, action):
        self.waiting = {stage: action}

    def stage(self, description, total=None):
        self.waiting.pop(description, lambda: None)()


@contextmanager
def open_insert(backend, link, a, b):
    if backend.is_sql:
        with backend.engine.begin() as connection:
            connection.execute(sa.text(backend.ADD_LINK), {"id": link, "a": a, "b": b})
            yield
    else:
        with backend.driver.session() as session, session.begin_transaction() as tx:
            tx.run(backend.ADD_LINK, id=link, a=a, b=b).consume()
            yield


@on("postgresql", "mariadb", "neo4j5")
def test_transactions_that_commit_in_reverse_order(backend, db):
    install(backend, db, nodes=[20, 21])
    with open_insert(backend, 50, 20, 21):
        backend.add_link(51, 9, 7)
        assert db.refresh().links == 13
    assert db.refresh().mode == "incremental"
    assert_right(backend, {**LINKS, 50: (20, 21), 51: (9, 7)})


@on("postgresql", "mariadb", *NEO4J)
@pytest.mark.parametrize("stage", ["Reading links", "Finding cuts", "Writing results"])
def test_a_write_in_the_middle_of_a_refresh_is_not_lost(backend, db, stage):
    install(backend, db)
    backend.add_link(50, 9, 7)
    with tecc_db.connect(backend.url, progress=At(stage, lambda: backend.remove_link(6))) as other:
        assert other.refresh(full=True).warnings == ()
        assert other.refresh().warnings == ()
    assert_right(backend, {link: ends for link, ends in {**LINKS, 50: (9, 7)}.items() if link != 6})


@on(*ALL)
def test_writers_and_two_refreshers_at_once(backend, db):
    install(backend, db, nodes=range(12))
    done = threading.Event()

    def write(seed):
        rng, mine = random.Random(seed), {}
        for link in range(100 * seed, 100 * seed + 40):
            mine[link] = tuple(rng.sample(range(12), 2))
            backend.add_link(link, *mine[link])
            if len(mine) > 3:
                backend.remove_link(doomed := rng.choice(sorted(mine)))
                del mine[doomed]
        return mine

    def refresh():
        with tecc_db.connect(backend.url) as own:
            while not done.wait(0.02):
                own.refresh()

    with ThreadPoolExecutor(4) as pool:
        refreshers = [pool.submit(refresh) for _ in range(2)]
        try:
            one, two = pool.map(write, (1, 2))
        finally:
            done.set()
        assert [future.result() for future in refreshers] == [None, None]
    db.refresh()
    assert_right(backend, {**LINKS, **one, **two}, range(12))


@on(*ALL)
def test_a_rival_gives_up_with_a_clear_error(backend, db, monkeypatch):
    install(backend, db)
    monkeypatch.setenv("TECC_LOCK_TIMEOUT", "0.5")
    refused = []

    def rival():
        with tecc_db.connect(backend.url) as second, pytest.raises(tecc_db.BusyError) as error:
            assert second.status().last_run == 1  # looking needs no lock
            second.refresh()
        refused.append(error.value.exit_code)

    with tecc_db.connect(backend.url, progress=At("Finding cuts", rival)) as first:
        first.refresh(full=True)
    assert refused == [3]


@on(*ALL)
def test_kill_9_at_every_step(backend, db):
    install(backend, db)
    states, unfinished = [{link: ends for link, ends in LINKS.items() if link != 6}, LINKS], 0
    for step in range(100):
        before, links = backend.stored(), states[step % 2]
        backend.add_link(6, *LINKS[6]) if 6 in links else backend.remove_link(6)
        exit_code = forks.exit_code(refresh_and_die, backend.url, step)
        if exit_code == 0:
            break
        assert exit_code == -signal.SIGKILL
        if backend.is_sql:
            assert backend.stored() == before
        elif db.status().in_progress:
            unfinished += 1
            assert db.status().fresh is False
        db.refresh()
        assert_right(backend, links)
    assert_right(backend, links)
    assert step > 5 and (backend.is_sql or unfinished)


@on(*SQL)
def test_sql_readers_see_one_run_or_the_next(backend, db, monkeypatch):
    monkeypatch.setattr("tecc_db.adapters.sql.store.SMALL_DELTA", 0)  # or the write is one step
    install(backend, db)
    before, seen = backend.stored(), []
    backend.remove_link(6)

    class Peek(tecc_db.Progress):
        def advance(self, count):
            seen.append(backend.stored() == before)

    with tecc_db.connect(backend.url, progress=Peek()) as other:
        other.refresh(full=True)
    assert len(seen) >= 3 and all(seen) and backend.stored() != before


@on("postgresql", "mariadb", "neo4j5")
def test_a_server_restart_in_the_middle_of_a_refresh(backend, db, servers):
    install(backend, db)
    backend.remove_link(6)
    links = {link: ends for link, ends in LINKS.items() if link != 6}
    crash = At("Writing results", servers(backend.server).restart)
    with tecc_db.connect(backend.url, progress=crash) as other:
        try:
            other.refresh()  # Neo4j's driver reconnects and finishes
        except tecc_db.DatabaseError:
            assert_right(backend, LINKS)
        backend.add_link(50, 9, 7)
        other.refresh()
    assert not crash.waiting
    assert_right(backend, {**links, 50: (9, 7)})


@contextmanager
def watching(backend, log):
    command = [*TECC, "watch", backend.url, "--interval", "0.1", "--json"]
    with log.open("w") as errors:
        watcher = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
    with watcher:
        try:
            wait_until(log.read_text)
            yield watcher
        finally:
            watcher.kill()


@on(*ALL)
def test_watch_follows_changes_idles_and_stops_on_sigterm(backend, db, tmp_path):
    install(backend, db)
    with watching(backend, tmp_path / "log") as watcher:
        next_run = db.status().last_run + 1
        backend.remove_link(6)
        wait_until(lambda: f"Run {next_run} " in (tmp_path / "log").read_text())
        idle = backend.everything()
        threading.Event().wait(1)
        assert backend.everything() == idle
        watcher.terminate()
        assert (watcher.communicate()[0], watcher.returncode) == ('{"runs": 2}\n', 0)
    assert_right(backend, {link: ends for link, ends in LINKS.items() if link != 6})


@on("postgresql", "mariadb")
def test_watch_outlasts_a_server_restart(backend, db, servers, tmp_path):
    install(backend, db)
    with watching(backend, tmp_path / "log"):
        servers(backend.server).restart()
        backend.remove_link(6)
        wait_until(lambda: 6 not in backend.stored()[1])
    assert "Trying again" in (tmp_path / "log").read_text()


@on("sqlite")
def test_watch_coalesces_a_burst_and_scans_periodically(backend, db):
    install(backend, db)
    stop, runs = threading.Event(), []
    with ThreadPoolExecutor(1) as pool, tecc_db.connect(backend.url) as other:
        watcher = pool.submit(
            other.watch, interval=0.5, scan_every=4, on_run=runs.append, stop=stop
        )
        try:
            wait_until(lambda: runs)
            for link in range(50, 70):
                backend.add_link(link, 1, 2)
            wait_until(lambda: runs[-1].links == 32)
            assert len(runs) < 10
            backend.corrupt_a_label(5)
            wait_until(lambda: runs[-1].rows_written)
        finally:
            stop.set()
        assert watcher.result() == len(runs)
    assert (runs[-1].mode, db.verify().ok) == ("scan", True)


@on(*ALL)
def test_watch_without_capture_scans_after_a_write_and_then_rests(backend, db):
    install(backend, db, capture="scan")
    stop, runs, scans = threading.Event(), [], []

    class Counting(tecc_db.Progress):
        def stage(self, description, total=None):
            scans.extend([description] if description == "Reading links" else [])

    def rests():
        before = len(scans)
        return not stop.wait(1 + 8 * runs[-1].seconds) and len(scans) == before

    with ThreadPoolExecutor(1) as pool, tecc_db.connect(backend.url, progress=Counting()) as other:
        watcher = pool.submit(other.watch, interval=0.05, on_run=runs.append, stop=stop)
        try:
            wait_until(lambda: runs)
            backend.remove_link(6)
            wait_until(lambda: runs[-1].links == 11)
            wait_until(rests)
        finally:
            stop.set()
        assert watcher.result() == 2
