"""Alembic runs this file. The connection comes from `upgrade`."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table="qmb_version")
with context.begin_transaction():
    context.run_migrations()
