"""Territories' versions, the process that holds each lease, recoveries and the relay's breaks."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute("ALTER TABLE office.territories ADD version integer NOT NULL DEFAULT 1")
    op.execute("ALTER TABLE office.writers ADD process text NOT NULL DEFAULT ''")
    for table in ("authority.recoveries", "wsm_relay.breaks"):
        op.execute(
            f"CREATE TABLE {table}"
            " (territory text, id text, record jsonb NOT NULL, PRIMARY KEY (territory, id))"
        )
