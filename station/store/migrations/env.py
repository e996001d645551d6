"""Run by Alembic on behalf of `upgrade`."""

from alembic import context

from station.store.schema import VERSION_TABLE

# Alembic loads this file under its own name; a plain import must do nothing.
if __name__ != "station.store.migrations.env":
    context.configure(
        connection=context.config.attributes["connection"],
        version_table=VERSION_TABLE,
        transactional_ddl=True,
    )
    context.run_migrations()
