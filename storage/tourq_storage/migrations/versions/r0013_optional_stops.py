"""Store a solution's totals, and show its lateness and the stops that it leaves out."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views
from tourq_storage.migrations.versions.r0001_initial import columns

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    for table in ("tours", "side_tours"):
        op.add_column(table, *columns(sa.Text, "summary", server_default="{}"))
    create_views(revision)
