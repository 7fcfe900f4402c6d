"""Alembic's script directory, and the one way to run it."""

import threading
from pathlib import Path

from alembic import command, op
from alembic.config import Config
from sqlalchemy import Connection

from tourq_storage import views

_one_at_a_time = threading.Lock()  # Alembic keeps its context in module globals


def configuration(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    return config


def create_views(revision: str) -> None:
    """Create or replace the views of which this migration keeps a copy."""
    views.create(op.get_bind(), Path(__file__).parent / "versions" / f"r{revision}_views.sql")


def upgrade(connection: Connection) -> None:
    with _one_at_a_time:
        command.upgrade(configuration(connection), "head")
