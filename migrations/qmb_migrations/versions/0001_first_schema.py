"""The five services' schemas, the journal, and the exclusion constraints."""

from alembic import op

revision = "0001"
down_revision = None

RECORDS = {
    "authority": ("trains", "obstructions", "bulletins", "joints", "hazards"),
    "interlocking": ("movements", "locks", "commands", "blocks"),
    "wsm_relay": (),
    "ngtc": ("hazards",),
}

SHARED = """
CREATE EXTENSION IF NOT EXISTS btree_gist;
CREATE SCHEMA office;
CREATE TABLE office.territories (id text PRIMARY KEY, layout jsonb NOT NULL);
CREATE TABLE office.writers (
    service text,
    territory text,
    epoch bigint NOT NULL,
    url text NOT NULL,
    journal_seq bigint NOT NULL,
    journal_hash text NOT NULL,
    PRIMARY KEY (service, territory)
);
CREATE TABLE office.journal (
    service text,
    territory text,
    seq bigint,
    at_ms bigint NOT NULL,
    actor text NOT NULL,
    kind text NOT NULL,
    subject text NOT NULL,
    why text NOT NULL,
    detail jsonb NOT NULL,
    hash text NOT NULL,
    PRIMARY KEY (service, territory, seq)
);
CREATE INDEX journal_subject ON office.journal (territory, subject, service, seq);
CREATE TABLE office.answers (
    service text,
    territory text,
    ticket text,
    fingerprint text NOT NULL,
    status integer,
    body text,
    asked_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (service, territory, ticket)
);
CREATE INDEX answers_age ON office.answers (service, territory, asked_at);
CREATE SCHEMA gateway;
CREATE TABLE gateway.tokens (
    name text PRIMARY KEY,
    role text NOT NULL CHECK (role IN ('viewer', 'dispatcher', 'admin')),
    sha256 text NOT NULL UNIQUE
)
"""

# An empty or unbounded range would slip past the exclusion constraint, so neither is allowed.
HELD_TRACK = """
CREATE TABLE authority.held_track (
    territory text NOT NULL,
    record_id text NOT NULL,
    track text NOT NULL,
    span int4range NOT NULL CHECK (NOT (isempty(span) OR lower_inf(span) OR upper_inf(span))),
    CONSTRAINT no_shared_track EXCLUDE USING gist (territory WITH =, track WITH =, span WITH &&)
        DEFERRABLE INITIALLY IMMEDIATE
);
CREATE INDEX held_track_record ON authority.held_track (territory, record_id)
"""

ZONES = """
CREATE TABLE {schema}.{table} (
    territory text NOT NULL,
    record_id text NOT NULL,
    zone text NOT NULL,
    path text NOT NULL,
    train text NOT NULL,
    CONSTRAINT one_path_per_zone
        EXCLUDE USING gist (territory WITH =, zone WITH =, path WITH <>, train WITH <>)
        DEFERRABLE INITIALLY IMMEDIATE
);
CREATE INDEX {table}_record ON {schema}.{table} (territory, record_id)
"""


def _execute(script: str) -> None:
    for statement in script.split(";"):
        op.execute(statement)


def upgrade() -> None:
    _execute(SHARED)
    op.execute(
        "CREATE FUNCTION office.refuse_change() RETURNS trigger LANGUAGE plpgsql"
        " AS $$ BEGIN RAISE EXCEPTION 'the journal is append-only'; END $$"
    )
    op.execute(
        "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON office.journal"
        " FOR EACH STATEMENT EXECUTE FUNCTION office.refuse_change()"
    )
    for schema, tables in RECORDS.items():
        op.execute(f"CREATE SCHEMA {schema}")
        for table in ("alarms", "counters", *tables):
            op.execute(
                f"CREATE TABLE {schema}.{table}"
                " (territory text, id text, record jsonb NOT NULL, PRIMARY KEY (territory, id))"
            )
    _execute(HELD_TRACK)
    _execute(ZONES.format(schema="authority", table="held_zones"))
    _execute(ZONES.format(schema="interlocking", table="locked_zones"))
