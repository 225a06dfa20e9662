"""The user's application: threads that commit small transactions, and never retry one.

Each has links and devices of its own, so that none can fail because of another.
"""

import random
import threading
import time
from contextlib import contextmanager

import neo4j
import sqlalchemy as sa

from .processes import PATIENCE
from .sites import HUBS, OWN_DEVICES, OWN_LINKS

SQL = {
    "remove": "DELETE FROM cables WHERE id = :link",
    "add": "INSERT INTO cables (id, source, target, up) VALUES (:link, :a, :b, 1)",
    "move": "UPDATE cables SET target = :b WHERE id = :link",
    "flap": "UPDATE cables SET up = 1 - up WHERE id = :link",
    "stamp": "UPDATE devices SET note = :note WHERE id = :a",
    "retire": "DELETE FROM devices WHERE id = :spare",
    "deploy": "INSERT INTO devices (id) VALUES (:spare)",
}
OWN_LINK = "MATCH (a:Device) WHERE a.id IN $own MATCH (a)-[r:CABLE {id: $link}]->()"
CYPHER = {
    "remove": f"{OWN_LINK} DELETE r",
    "add": "MERGE (a:Device {id: $a}) MERGE (b:Device {id: $b}) "
    "CREATE (a)-[:CABLE {id: $link, up: 1}]->(b)",
    "move": f"{OWN_LINK} MATCH (b:Device {{id: $b}}) "
    "CREATE (a)-[s:CABLE]->(b) SET s = properties(r) DELETE r",
    "flap": f"{OWN_LINK} SET r.up = 1 - r.up",
    "stamp": "UNWIND $own AS id MATCH (n:Device {id: id}) SET n.note = $note",
    "retire": "MATCH (n:Device {id: $spare}) DETACH DELETE n",
    "deploy": "CREATE (:Device {id: $spare})",
}
# Each keeps to one table, or it could deadlock with the administrator's DDL.
TRANSACTIONS = [
    *[["remove", "add"]] * 4,
    ["remove"],
    ["move"],
    ["flap"],
    ["flap", "move", "flap"],
    ["stamp"],
    ["retire"],
    ["retire", "deploy"],
]


class Writers:
    def __init__(self, site, seed):
        self._site = site
        self._changed = threading.Condition()
        self._running = self._closed = self._outage = False
        self._busy = set()
        self._commits = dict.fromkeys(HUBS, 0)
        self._errors = []
        self._threads = [
            threading.Thread(target=self._work, args=(hub, random.Random(f"{seed} {hub}")))
            for hub in HUBS
        ]
        for thread in self._threads:
            thread.start()

    @property
    def commits(self):
        return sum(self._commits.values())

    def resume(self):
        with self._changed:
            self._running = True
            self._changed.notify_all()

    def pause(self):
        """Returns when no transaction is open."""
        with self._changed:
            self._running = False
            assert self._changed.wait_for(lambda: not self._busy, PATIENCE), "a write hangs"
        self._assert_none_failed()

    def write_a_little(self):
        """Returns when each has committed twice more."""
        with self._changed:
            was_running, before = self._running, dict(self._commits)
            self.resume()
            assert self._changed.wait_for(
                lambda: self._errors or all(self._commits[h] >= before[h] + 2 for h in HUBS),
                PATIENCE,
            ), "a write hangs"
        if not was_running:
            self.pause()
        self._assert_none_failed()

    @contextmanager
    def outage(self):
        """While the server is down, a lost connection is not our doing. Leaves them paused."""
        self._outage = True
        try:
            yield
            self.pause()
        finally:
            self._outage = False

    def close(self):
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for thread in self._threads:
            thread.join()

    def _assert_none_failed(self):
        assert not self._errors, f"a user's write failed: {self._errors[0]}"

    def _work(self, hub, rng):
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._running or self._closed)
                if self._closed:
                    return
                self._busy.add(hub)
            try:
                self._commits[hub] += self._transact(hub, rng)
            except Exception as error:
                if not (self._outage and _is_lost_connection(error)):
                    self._errors.append(repr(error))
                time.sleep(0.2)
            with self._changed:
                self._busy.remove(hub)
                self._changed.notify_all()
            time.sleep(rng.uniform(0, 0.05))

    def _transact(self, hub, rng):
        own = rng.sample(range(hub, hub + OWN_DEVICES), OWN_DEVICES)
        values = {"link": hub + rng.randint(1, OWN_LINKS), "a": own[0], "b": own[1]}
        values |= {"spare": hub + OWN_DEVICES, "note": str(rng.random())}
        steps, commit = rng.choice(TRANSACTIONS), rng.random() < 0.9
        # Some stay open across a refresh, so that the log's entries commit out of order.
        linger = rng.choice([0, 0, 0, 0.05])
        app = self._site.app
        if app.is_sql:
            with app.engine.connect() as connection:
                for step in steps:
                    connection.execute(sa.text(SQL[step]), values)
                time.sleep(linger)
                (connection.commit if commit else connection.rollback)()
        else:
            with app.driver.session() as session, session.begin_transaction() as transaction:
                for step in steps:
                    transaction.run(CYPHER[step], values, own=own).consume()
                time.sleep(linger)
                (transaction.commit if commit else transaction.rollback)()
        return commit


def _is_lost_connection(error):
    if isinstance(error, sa.exc.DBAPIError):
        # With no statement, it was the connecting that failed.
        return error.connection_invalidated or error.statement is None
    lost = (neo4j.exceptions.DriverError, neo4j.exceptions.DatabaseUnavailable)
    return isinstance(error, lost)
