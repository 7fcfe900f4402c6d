"""Keep the unit of an instance's clock times, and advice for a job without a route."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("instances", sa.Column("clock_unit", sa.Text))
    op.add_column("jobs", sa.Column("advice_if_no_route", sa.Text))
