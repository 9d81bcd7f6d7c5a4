"""The database schema, as Alembic migrations. They import no live code, so that each runs the same for ever."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

VERSIONS = [Path(__file__).parent / "versions"]


def migrate(connection: Connection, revision: str) -> None:
    """Bring the schema up to `revision`, inside the caller's transaction."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    config.set_main_option("path_separator", "newline")
    config.set_main_option("version_locations", "\n".join(map(str, VERSIONS)).replace("%", "%%"))
    command.upgrade(config, revision)
