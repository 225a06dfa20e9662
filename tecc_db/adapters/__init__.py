"""Backends. `open_adapter` picks one by address, and imports only that one's driver."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from tecc_db.adapters.addresses import kind_of
from tecc_db.errors import InputError
from tecc_db.model.source import API, NEO4J

if TYPE_CHECKING:
    from tecc_db.adapters.protocol import Adapter

NO_DATABASE_FLAG = "--database is for Neo4j. In a SQL URL the database follows the host."
NO_SCHEMA_FLAG = "--schema is for PostgreSQL. Leave it out."


def open_adapter(
    target: Any,
    name: str | None,
    database: str | None,
    schema: str | None,
) -> Adapter:
    if isinstance(target, os.PathLike):
        target = os.fspath(target)
    kind = kind_of(target)
    if kind == API:
        raise InputError(
            "A REST API is only read. Ask it with `tecc audit URL --preset NAME`, or keep its "
            "results in a database with `tecc init STORE --from URL --preset NAME`."
        )
    if kind == NEO4J:
        if schema is not None:
            raise InputError(NO_SCHEMA_FLAG)
        from tecc_db.adapters.neo4j.adapter import Neo4jAdapter

        return Neo4jAdapter(target, name, database)
    if database is not None:
        raise InputError(NO_DATABASE_FLAG)
    from tecc_db.adapters.sql.adapter import SqlAdapter

    return SqlAdapter(target, name, schema)
