"""Store a fleet's routes, and let the number of vehicles count before the cost."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views
from tourq_storage.migrations.versions.r0001_initial import columns

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for column in columns(sa.Double, "rank least_rank", server_default="0"):
        op.add_column("jobs", column)
    for table in ("tours", "side_tours"):
        op.add_column(table, *columns(sa.Text, "routes", server_default="[]"))
    create_views(revision)
