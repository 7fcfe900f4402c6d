"""Runs migrations on the caller's connection, inside the caller's transaction."""

from alembic import context

from tourq_storage.schema import VERSION_TABLE, metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    version_table=VERSION_TABLE,
)
context.run_migrations()
