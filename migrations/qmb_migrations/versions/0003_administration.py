"""Revoked tokens, devices' own keys, past layouts, and the journal's archives."""

from alembic import op

revision = "0003"
down_revision = "0002"

STATEMENTS = (
    "ALTER TABLE gateway.tokens ADD revoked boolean NOT NULL DEFAULT false",
    "ALTER TABLE office.territories ADD keys_version integer NOT NULL DEFAULT 0",
    """CREATE TABLE office.device_keys (
        territory text, party text, id text, salt text, PRIMARY KEY (territory, party, id))""",
    """CREATE TABLE office.past_layouts (
        territory text, version integer, layout jsonb NOT NULL, until_seq bigint NOT NULL,
        PRIMARY KEY (territory, version))""",
    """CREATE TABLE office.archives (
        territory text, number integer, summary jsonb NOT NULL, data bytea,
        PRIMARY KEY (territory, number))""",
    "CREATE INDEX journal_time ON office.journal (territory, at_ms)",
    "DROP TRIGGER append_only ON office.journal",
    """CREATE TRIGGER append_only BEFORE UPDATE OR TRUNCATE ON office.journal
        FOR EACH STATEMENT EXECUTE FUNCTION office.refuse_change()""",
    """CREATE FUNCTION office.refuse_loss() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        IF EXISTS (
            SELECT FROM gone GROUP BY territory, service HAVING max(seq) > (
                SELECT coalesce(max((summary -> 'ends' -> gone.service ->> 'seq')::bigint), 0)
                FROM office.archives WHERE archives.territory = gone.territory)
        ) THEN RAISE EXCEPTION 'the journal is append-only'; END IF;
        RETURN NULL;
    END $$""",
    """CREATE TRIGGER archived_only AFTER DELETE ON office.journal REFERENCING OLD TABLE AS gone
        FOR EACH STATEMENT EXECUTE FUNCTION office.refuse_loss()""",
)


def upgrade() -> None:
    for statement in STATEMENTS:
        op.execute(statement)
