"""Alembic's scripts. Revisions are numbered 1, 2, 3..., and a released one is never edited."""

from pathlib import Path
from threading import Lock

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

# Alembic keeps the migration in progress in a module global.
_one_at_a_time = Lock()


def upgrade(connection: Connection) -> None:
    """Bring the schema up to date inside the caller's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    with _one_at_a_time:
        command.upgrade(config, "head")
