"""One tecc process at a time: a unique node's lock, in a transaction that never commits."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tecc_db.adapters.common import busy, lock_timeout
from tecc_db.adapters.neo4j.client import OURS, Client, hang_up
from tecc_db.adapters.neo4j.cypher import Names
from tecc_db.adapters.neo4j.driver_errors import FAILURES
from tecc_db.errors import BusyError
from tecc_db.model.records import new_token

_END_THE_WAIT = (
    "SHOW TRANSACTIONS YIELD transactionId AS id, metaData WHERE metaData.tecc_lock = $claim "
    "TERMINATE TRANSACTIONS id YIELD message RETURN message"
)


def lost_lock() -> BusyError:
    return BusyError(
        "Our lock was lost, and another process may have changed the graph's results meanwhile. "
        "Try again."
    )


@contextmanager
def locked(client: Client, names: Names) -> Iterator[Callable[[], None]]:
    """The lock dies with us. Yields a function that fails if it has been lost."""
    claim, seconds = new_token(), lock_timeout()
    answered, gave_up = threading.Event(), threading.Event()

    def limit_the_wait() -> None:
        # Neo4j has no time limit for one wait, and a transaction's would also end the holder.
        while not answered.wait(0.5 if gave_up.is_set() else seconds):
            gave_up.set()
            with suppress(*FAILURES), client.session() as other:
                other.run(_END_THE_WAIT, claim=claim).consume()

    with client.session() as session:
        # A timeout of 0 is none, whatever db.transaction.timeout says.
        holder = session.begin_transaction({**OURS, "tecc_lock": claim}, timeout=0)

        def confirm() -> None:
            try:
                holder.run("RETURN 1").consume()
            except FAILURES:
                raise lost_lock() from None

        try:
            watch = threading.Thread(target=limit_the_wait, daemon=True)
            watch.start()
            try:
                holder.run(f"MERGE (:{names.label('Lock')} {{id: 1}})").consume()
            except FAILURES:
                if not gave_up.is_set():
                    raise
            finally:
                answered.set()
                watch.join()
            if gave_up.is_set():
                raise busy()
            yield confirm
        except KeyboardInterrupt:
            hang_up(session)  # a rollback would queue behind the wait for the lock
            raise
        finally:
            with suppress(*FAILURES):
                holder.close()
