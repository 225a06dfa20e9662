"""The element ids that the last scan read, for a small graph that has no log to rely on.

An entity that leaves the graph still carries its results. With the roster it is found again
without a pass over the whole database. The roster is only an accelerator: it counts for the run
and the store that it was written in, and without it the next scan makes that pass.
"""

from __future__ import annotations

import json
import zlib

from tecc_db.adapters.neo4j.bookkeeping import Bookkeeping
from tecc_db.adapters.neo4j.results import Suspects

# The server passes over an entity ten times as fast as we can ask for one by its id.
_ALWAYS_CHEAP, _PASSED_PER_LOOKUP = 10_000, 10
_STAMP = "CALL db.info() YIELD id, creationDate WITH id + creationDate + $token AS stamp"


class Roster:
    def __init__(self, bookkeeping: Bookkeeping) -> None:
        self._bookkeeping = bookkeeping
        self._connection = bookkeeping.connection
        self._label = bookkeeping.names.label("Roster")

    def pays(self, graph_size: int) -> bool:
        """Whether the database is so much larger than the graph that looking up ids is faster."""
        (database_size,) = self._connection.column(
            "CALL () { MATCH (n) RETURN count(n) AS nodes } "
            "CALL () { MATCH ()-[r]->() RETURN count(r) AS links } RETURN nodes + links"
        )
        return bool(database_size > _ALWAYS_CHEAP + _PASSED_PER_LOOKUP * graph_size)

    def read(self, token: str) -> Suspects | None:
        query = f"{_STAMP} MATCH (x:{self._label}) WHERE x.stamp = stamp RETURN x.data"
        for data in self._connection.column(query, token=token):
            try:
                return Suspects(*json.loads(zlib.decompress(data)))
            except (zlib.error, TypeError):
                break
        return None

    def write(self, token: str, members: Suspects) -> None:
        self._connection.rows(
            f"CALL () {{ MATCH (old:{self._label}) DETACH DELETE old }} {_STAMP} "
            f"CREATE (x:{self._label} {{stamp: stamp, data: $data}}) {self._bookkeeping.kept('x')}",
            token=token,
            data=zlib.compress(json.dumps(members).encode(), 1),
        )
