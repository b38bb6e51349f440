"""The database's schema, as Alembic migrations. A released migration is never edited."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, text


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Within the caller's transaction, and one caller at a time."""
    connection.execute(text("SELECT pg_advisory_xact_lock(hashtextextended('qmb/migrations', 0))"))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, revision)
