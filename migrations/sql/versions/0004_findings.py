"""The findings of the latest audit. Keys are text, so no change of their type concerns it."""

from typing import Any

import sqlalchemy as sa
from alembic import context, op
from sqlalchemy.dialects import mysql

from tecc_db.errors import InputError

revision = "0004"
down_revision = "0003"

MARKS = {"rank", "ruling", "audited_at"}  # tell our table from one of the same name
NAMED = (
    *("node", "link", "source", "target"),
    *("other_node", "other_link", "other_source", "other_target"),
)


def upgrade() -> None:
    settings = context.config.attributes
    table = settings["prefix"] + "findings"
    inspector, schema = sa.inspect(op.get_bind()), settings["schema"]
    if inspector.has_table(table, schema):
        if {column["name"] for column in inspector.get_columns(table, schema)} >= MARKS:
            return
        raise InputError(f"{table} exists, and tecc_db did not create it. Rename it.")
    text = sa.Text().with_variant(mysql.LONGTEXT(), "mysql")

    def columns(kind: Any, *names: str) -> list[sa.Column[Any]]:
        return [sa.Column(name, kind) for name in names]

    op.create_table(
        table,
        sa.Column("rank", sa.BigInteger, primary_key=True, autoincrement=False),
        *columns(sa.String(32), "kind", "status", "ruling", "previous_kind"),
        *columns(sa.BigInteger, "nodes_cut_off", "previous_nodes_cut_off", "chain", "link_count"),
        *columns(text, *(name + ending for name in NAMED for ending in ("", "_name"))),
        *columns(text, "risk_group", "other_risk_group", "links", "cut_off", "sites", "rules"),
        *columns(sa.DateTime(timezone=True), "first_seen", "audited_at"),
        mysql_engine="InnoDB",
        mysql_charset="utf8mb4",
    )
