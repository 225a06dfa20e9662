"""Backends. `open_adapter` picks one by address, and imports only that one's driver."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

from tecc_db.errors import InputError

if TYPE_CHECKING:
    from tecc_db.adapters.protocol import Adapter


def open_adapter(
    target: Any, name: str | None, database: str | None, schema: str | None = None
) -> Adapter:
    if isinstance(target, os.PathLike):
        target = os.fspath(target)
    package = type(target).__module__.partition(".")[0]
    if package == "neo4j" or (
        isinstance(target, str) and re.match(r"(neo4j|bolt)(\+\w+)?://", target, re.IGNORECASE)
    ):
        if schema is not None:
            raise InputError("--schema is for PostgreSQL. Neo4j takes --database.")
        from tecc_db.adapters.neo4j.adapter import Neo4jAdapter

        return Neo4jAdapter(target, name, database)
    if database is not None:
        raise InputError("--database is for Neo4j. In a SQL URL the database follows the host.")
    from tecc_db.adapters.sql.adapter import SqlAdapter

    return SqlAdapter(target, name, schema)
