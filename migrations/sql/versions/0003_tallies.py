"""Each log entry says how it changed its table's tally, so that a missed write shows.

Pending entries stay, and the triggers of revision 0002 go on working until `init` replaces them.
"""

import sqlalchemy as sa
from alembic import context, op

revision = "0003"
down_revision = "0002"

DENIED = 1142


def upgrade() -> None:
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":  # its catalog tells all that a tally would
        return
    log = context.config.attributes["prefix"] + "changes"
    inspector = sa.inspect(connection)
    if not inspector.has_table(log):  # someone dropped it, and `init` makes it anew
        return
    if "tally" in {column["name"] for column in inspector.get_columns(log)}:
        return
    try:
        op.add_column(log, sa.Column("tally", sa.BigInteger))
    except sa.exc.DBAPIError as error:
        # A MySQL account needs no ALTER right. Then `init` makes the log anew with the triggers.
        if error.orig is None or error.orig.args[0] != DENIED:
            raise
