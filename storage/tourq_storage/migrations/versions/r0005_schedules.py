"""Show each stop's times and the path after it, and keep advice for a job without a route."""

import sqlalchemy as sa
from alembic import op

from tourq_storage import views
from tourq_storage.migrations import replace_view

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("instances", sa.Column("clock_unit", sa.Text))
    op.add_column("jobs", sa.Column("advice_if_no_route", sa.Text))
    replace_view("tour_stops", views.of_format_0005)
