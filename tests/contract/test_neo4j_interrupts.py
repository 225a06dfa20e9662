"""Ctrl-C while Neo4j has yet to answer."""

import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.contract.backends import wait_until
from tests.contract.support import NEO4J, SAMPLE, assert_right, install, on

ENDLESS = (
    "UNWIND range(1, 1000000) AS i UNWIND range(1, 1000000) AS j "
    "WITH sum((i + j) % 2) AS endless RETURN endless AS source, 0 AS target"
)
OTHERS = "SHOW TRANSACTIONS YIELD status, currentQuery WHERE NOT currentQuery STARTS WITH 'SHOW' "


def interrupt(backend, condition, *arguments):
    def is_waiting():
        return backend.run(f"{OTHERS} AND {condition} RETURN status")

    with subprocess.Popen(
        [sys.executable, "-m", "tecc_db", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would hand down its own deafness to the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(is_waiting)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=20)[1]
        finally:
            process.kill()
    assert (process.returncode, said) == (
        130,
        "tecc: Interrupted. Run the command again to finish.\n",
    )
    wait_until(lambda: not is_waiting())


@contextmanager
def holding(backend, statement):
    with backend.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(statement).consume()
        yield
        transaction.rollback()


@on(*NEO4J)
def test_a_slow_query_is_given_up(backend):
    interrupt(backend, "currentQuery CONTAINS 'endless'", "cuts", backend.url, "--query", ENDLESS)


@on(*NEO4J)
@pytest.mark.parametrize("held", ["MERGE (:TeccLock {id: 1})", "MATCH (n:Device) SET n.busy = 1"])
def test_a_wait_for_a_lock_is_given_up(backend, db, held):
    install(backend, db)
    backend.remove_link(6)
    with holding(backend, held):
        interrupt(backend, "status STARTS WITH 'Blocked'", "refresh", backend.url)
    db.refresh()
    assert_right(backend, {link: ends for link, ends in enumerate(SAMPLE) if link != 6})


@on(*NEO4J)
def test_a_half_read_answer_spoils_no_later_call(backend, db, monkeypatch):
    install(backend, db)
    receive = socket.socket.recv_into

    def interrupt_after(calls):
        def receive_a_little(self, buffer, size):
            nonlocal calls
            count = receive(self, buffer, min(size, 20))
            if (calls := calls - 1) == 0:
                raise KeyboardInterrupt
            return count

        return receive_a_little

    for calls in range(1, 400, 23):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(socket.socket, "recv_into", interrupt_after(calls))
            db.audit()
        assert db.refresh(full=True).bridges == 2
    assert_right(backend, dict(enumerate(SAMPLE)))
