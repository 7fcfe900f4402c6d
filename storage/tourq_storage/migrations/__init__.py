"""Alembic's script directory, and the one way to run it."""

import threading
from collections.abc import Callable
from pathlib import Path

from alembic import command, op
from alembic.config import Config
from sqlalchemy import Connection

_one_at_a_time = threading.Lock()  # Alembic keeps its context in module globals


def configuration(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def replace_view(name: str, views: Callable[[bool], dict[str, str]]) -> None:
    """Give a view the query that it has in a later format. Migrations call this."""
    postgres = op.get_bind().dialect.name == "postgresql"
    query = views(postgres)[name]
    if postgres:  # Replacing the view keeps what has been granted on it.
        op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
    else:
        op.execute(f"DROP VIEW {name}")
        op.execute(f"CREATE VIEW {name} AS {query}")


def upgrade(connection: Connection) -> None:
    with _one_at_a_time:
        command.upgrade(configuration(connection), "head")
