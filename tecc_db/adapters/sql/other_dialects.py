"""Any other database that SQLAlchemy has a dialect for. Its queries are sent as they are."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, SQLAlchemyError

from tecc_db.adapters.addresses import DIALECTS, is_open_transaction
from tecc_db.adapters.sql.engine import parse_url, safe
from tecc_db.adapters.sql.fragments import require_one_statement, split_table_name
from tecc_db.adapters.sql.guest import borrowed
from tecc_db.errors import DatabaseError, InputError, near_matches
from tecc_db.model.source import without_terminator


@contextmanager
def connected(target: Any) -> Iterator[sa.Connection]:
    """A connection. A transaction that is not the caller's is rolled back afterwards."""
    with ExitStack() as stack:
        if not (is_open_transaction(target) or isinstance(target, sa.Engine)):
            target = _engine(parse_url(target))
            stack.callback(target.dispose)
        if isinstance(target, sa.Engine):
            try:
                target = stack.enter_context(target.connect())
            except SQLAlchemyError as error:
                said = _said(error, target.engine.url)
                raise DatabaseError(
                    f"The database is unreachable: {said}. Check the URL."
                ) from None
        yield stack.enter_context(borrowed(target))


def _engine(url: sa.URL) -> sa.Engine:
    scheme = url.get_backend_name()
    try:
        return sa.create_engine(url, poolclass=sa.NullPool)
    except NoSuchModuleError:
        raise InputError(
            f"tecc_db has no backend for {scheme!r} URLs."
            f"{near_matches(scheme, [*DIALECTS, 'neo4j', 'bolt'])} To read another database, "
            "install its dialect for SQLAlchemy."
        ) from None
    except ImportError as error:
        raise InputError(f"The driver for {scheme!r} is missing: {error}. Install it.") from None
    except (SQLAlchemyError, TypeError, ValueError) as error:
        raise InputError(f"The URL is not usable: {_said(error, url)}") from None


def fetch(connection: sa.Connection, table: str | None, query: str | None) -> dict[str, list[Any]]:
    """The columns of a table, or else of a query."""
    try:
        if table:
            *schema, name = split_table_name(table)
            everything = sa.table(name, schema=".".join(schema) or None)
            result = connection.execute(sa.select(sa.text("*")).select_from(everything))
        else:
            statement = without_terminator(query or "")
            require_one_statement(statement, "A query")
            # As a subquery it could not write, but not every database takes every query as one.
            if (
                not statement.lstrip("( \t\r\n")
                .lower()
                .startswith(("select", "with", "from", "-", "/"))
            ):
                raise InputError("Queries may only read. Begin it with SELECT or WITH.")
            options = {"no_parameters": True}
            result = connection.exec_driver_sql(statement, execution_options=options)
        names, rows = list(result.keys()), result.all()
    except SQLAlchemyError as error:
        said = _said(error, connection.engine.url)
        raise InputError(f"The database refused the query: {said}. Check it.") from None
    if len(set(names)) < len(names):
        raise InputError("The query yields two columns of one name. Rename one with AS.")
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}


def _said(error: Exception, url: sa.URL) -> str:
    cause = error.orig if isinstance(error, DBAPIError) else error
    return safe(url, str(cause).partition("\n")[0]).rstrip(".")
