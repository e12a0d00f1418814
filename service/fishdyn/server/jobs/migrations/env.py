"""Alembic runs this, within the transaction of `database.migrate`."""

from alembic import context

from fishdyn.server.jobs.schema import VERSION_TABLE

connection = context.config.attributes["connection"]
context.configure(connection=connection, transactional_ddl=True, version_table=VERSION_TABLE)
context.run_migrations()
