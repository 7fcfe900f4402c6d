"""Let a job keep its drawing as well as the rows of its input, and say what that travelled."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views
from tourq_storage.migrations.versions.r0001_initial import ID, child_of, columns

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("travel_before", sa.Double))
    op.add_column("jobs", sa.Column("unit", sa.Text))
    attachments = op.create_table(
        "attachments",
        child_of("jobs.id", ID, "job_id", primary_key=True),
        *columns(sa.Text, "kind", primary_key=True),
        *columns(sa.LargeBinary, "data"),
    )
    connection = op.get_bind()
    parts = sa.text("SELECT data FROM input_rows WHERE job_id = :job ORDER BY part")
    for job_id in connection.scalars(sa.text("SELECT DISTINCT job_id FROM input_rows")).all():
        data = b"".join(connection.scalars(parts, {"job": job_id}))
        connection.execute(attachments.insert(), {"job_id": job_id, "kind": "rows", "data": data})
    op.drop_table("input_rows")
    create_views(revision)
