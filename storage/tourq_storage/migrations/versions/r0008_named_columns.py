"""Name the columns of a tour's stops, and let a task say which member of a portfolio it is for."""

import json

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views

revision = "0008"
down_revision = "0007"

_OLD_COLUMNS = (
    *("label", "cluster", "leg_cost", "running_cost", "via"),
    *("arrival", "wait", "start", "earliest", "latest"),
)
"""A row held the first four, five or all of these. With windows but no roads, `via` was null."""


def upgrade() -> None:
    for table, name, default in (
        ("tours", "column_places", "{}"),
        ("tours", "unvisited", "[]"),
        ("tasks", "member", ""),
    ):
        op.add_column(table, sa.Column(name, sa.Text, nullable=False, server_default=default))

    connection = op.get_bind()
    first_row = "json_extract(stops, '$[0]')"
    if connection.dialect.name == "postgresql":
        first_row = "CAST(stops AS json) ->> 0"
    update = sa.text("UPDATE tours SET column_places = :places WHERE job_id = :job")
    for job_id, row in connection.execute(sa.text(f"SELECT job_id, {first_row} FROM tours")).all():
        values = dict(zip(_OLD_COLUMNS, json.loads(row), strict=False))
        places = {name: place for place, name in enumerate(values)}
        if values.get("via") is None:
            places.pop("via", None)
        connection.execute(update, {"places": json.dumps(places), "job": job_id})
    create_views(revision)
