"""The last scan's assumptions, an imported file's annex, and what a finding weighs."""

from typing import Any

import sqlalchemy as sa
from alembic import context, op
from sqlalchemy.dialects import mysql
from sqlalchemy.exc import DBAPIError

from tecc_db.errors import InputError

revision = "0005"
down_revision = "0004"

MYSQL_DENIED = 1142


def upgrade() -> None:
    text = sa.Text().with_variant(mysql.LONGTEXT(), "mysql")
    _widen(
        "findings",
        sa.Column("weight_cut_off", sa.Double),
        sa.Column("impact", text),
        sa.Column("elements", text),
    )
    _create(
        "assumptions",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("kind", sa.String(64), nullable=False),
        sa.Column("message", text, nullable=False),
        sa.Column("is_doubt", sa.SmallInteger, nullable=False),
        sa.Column("blocks", sa.SmallInteger, nullable=False),
        sa.Column("is_current", sa.SmallInteger),
    )
    _create(
        "annex",
        sa.Column("part", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary().with_variant(mysql.LONGBLOB(), "mysql"), nullable=False),
    )


def _widen(name: str, *columns: sa.Column[Any]) -> None:
    settings = context.config.attributes
    table, schema = settings["prefix"] + name, settings["schema"]
    found = {column["name"] for column in sa.inspect(op.get_bind()).get_columns(table, schema)}
    missing = [column for column in columns if column.name not in found]
    try:
        for column in missing:
            op.add_column(table, sa.Column(column.name, column.type))
    except DBAPIError as error:
        if error.orig is None or error.orig.args[:1] != (MYSQL_DENIED,):
            raise
        _remake(table, missing)


def _remake(name: str, more: list[sa.Column[Any]]) -> None:
    """For an account of MySQL that may not ALTER. There, a table's grants outlast it."""
    connection = op.get_bind()
    table = sa.Table(name, sa.MetaData(), autoload_with=connection)
    rows = [dict(row) for row in connection.execute(sa.select(table)).mappings()]
    table.drop(connection)
    for column in more:
        table.append_column(column)
    table.create(connection)
    if rows:
        connection.execute(sa.insert(table), rows)


def _create(name: str, *columns: sa.Column[Any]) -> None:
    settings = context.config.attributes
    table, schema = settings["prefix"] + name, settings["schema"]
    inspector = sa.inspect(op.get_bind())
    if not inspector.has_table(table, schema):
        op.create_table(table, *columns, mysql_engine="InnoDB", mysql_charset="utf8mb4")
        return
    found = {column["name"] for column in inspector.get_columns(table, schema)}
    if not found >= {column.name for column in columns}:
        raise InputError(f"{table} exists, and tecc_db did not create it. Rename it.")
