"""SQLAlchemy's tables, models, selects and expressions as the text that the options take."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import SQLAlchemyError

from tecc_db.adapters.addresses import is_open_transaction, kind_of, library_of
from tecc_db.adapters.sql.connectors import connector_for
from tecc_db.adapters.sql.other_dialects import connected
from tecc_db.errors import InputError
from tecc_db.model.source import OTHER_SQL

# For links and for nodes: the option of a table, and that of a query.
_RELATIONS = (("table", "query"), ("node_table", "node_query"))


def spelled_out(address: Any, options: dict[str, Any], schema: str | None) -> dict[str, Any]:
    """The options, with text in place of each object of SQLAlchemy."""
    spelled = dict(options)
    with _connection(address, schema) as connection:
        for table, query in _RELATIONS:
            for option in (table, query):
                if library_of(relation := spelled.get(option)):
                    del spelled[option]
                    name = _table_name(relation, connection)
                    if spelled.get(table) or spelled.get(query):
                        raise InputError(f"Give `{table}` or `{query}`, not both.")
                    spelled[table if name else query] = name or _select(relation, connection)
        if library_of(condition := spelled.get("where")):
            unqualified = spelled.get("table") is None
            spelled["where"] = _sql(condition, connection, include_table=not unqualified)
    return {option: _column_names(value) for option, value in spelled.items()}


@contextmanager
def _connection(address: Any, schema: str | None) -> Iterator[sa.Connection]:
    """Only a dialect that has met its server knows how to write a backslash."""
    if kind_of(address) == OTHER_SQL or is_open_transaction(address):
        with connected(address) as connection:
            yield connection
        return
    connector = connector_for(address, schema)
    try:
        with connector.connect() as db:
            yield db.connection
    finally:
        connector.close()


def _table_name(relation: Any, connection: sa.Connection) -> str | None:
    """None for what is more or less than one whole table."""
    mapper = sa.inspect(relation) if isinstance(relation, type) else None
    table = relation if mapper is None or mapper.inherits else mapper.local_table
    if not isinstance(table, sa.TableClause):
        return None
    schemas = connection.get_execution_options().get("schema_translate_map") or {}
    parts = filter(None, (schemas.get(table.schema, table.schema), table.name))
    return ".".join(p if p.isidentifier() else '"{}"'.format(p.replace('"', '""')) for p in parts)


def _select(relation: Any, connection: sa.Connection) -> str:
    statement = getattr(relation, "statement", relation)  # that of `session.query(...)`
    if not isinstance(statement, sa.SelectBase | sa.TextClause):
        statement = sa.select(statement)
    return _sql(statement, connection)


def _sql(clause: Any, connection: sa.Connection, **how: Any) -> str:
    schemas = connection.get_execution_options().get("schema_translate_map")
    try:
        compiled = clause.compile(
            dialect=connection.dialect,
            compile_kwargs={"literal_binds": True, **how},
            schema_translate_map=schemas,
            render_schema_translate=bool(schemas),
        )
    except (SQLAlchemyError, AttributeError) as error:
        raise InputError(f"That cannot be written as SQL: {error}. Give it as text.") from None
    doubles_percent = connection.dialect.paramstyle in ("format", "pyformat")
    return str(compiled).replace("%%", "%") if doubles_percent else str(compiled)


def _column_names(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_column_names(item) for item in value]
    if not library_of(value):
        return value
    column = getattr(value, "expression", value)
    if not isinstance(column, sa.ColumnClause | sa.Label):
        raise InputError(f"A {type(value).__name__} is no column. Label it in a `select`.")
    return column.name
