"""Let the side track find tours, and let the view work out what a long tour need not store."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views
from tourq_storage.migrations.versions.r0001_initial import ID, child_of, columns

revision = "0010"
down_revision = "0009"

_LONG_COLUMNS = {
    "tours": ("route", "stage_route", "side_route", "stops"),
    "best_tours": ("tour",),
    "uploads": ("data", "text"),
}


def upgrade() -> None:
    op.add_column("tours", sa.Column("side_route", sa.LargeBinary))
    op.create_table(
        "side_tours",
        child_of("jobs.id", ID, "job_id", primary_key=True),
        *columns(sa.BigInteger, "task"),
        *columns(sa.Double, "cost cheapest_move"),
        *columns(sa.LargeBinary, "route"),
        *columns(sa.Text, "worker labels stops column_places unvisited"),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Compressing a long tour takes seconds, during which its job's row is locked.
        for table, names in _LONG_COLUMNS.items():
            for name in names:
                op.execute(f"ALTER TABLE {table} ALTER COLUMN {name} SET STORAGE EXTERNAL")
    create_views(revision)
