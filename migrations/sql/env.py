"""Runs revisions on the connection that tecc_db hands over. The caller owns the transaction."""

from alembic import context

settings = context.config.attributes
context.configure(
    connection=settings["connection"],
    version_table=settings["version_table"],
    version_table_schema=settings.get("schema"),
)
context.run_migrations()
