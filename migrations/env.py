"""Run by Alembic, on the connection and in the transaction that `Database.migrate` opened."""

from alembic import context

from spanwatch.store.tables import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    transactional_ddl=True,
)
context.run_migrations()
