"""Give jobs their warnings, and the rows of their input."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations.versions.r0001_initial import ID, child_of, columns

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("doubts", "warnings"):
        op.add_column("jobs", sa.Column(name, sa.Text, nullable=False, server_default="[]"))
    op.add_column("jobs", sa.Column("dead_end", sa.Text))
    op.create_table(
        "input_rows",
        child_of("jobs.id", ID, "job_id", primary_key=True),
        *columns(sa.Integer, "part", primary_key=True),
        *columns(sa.LargeBinary, "data"),
    )
