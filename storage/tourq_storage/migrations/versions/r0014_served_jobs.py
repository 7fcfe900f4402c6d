"""Mark the jobs that a web server without a broker runs, so that the next one finishes them."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations.versions.r0001_initial import columns

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("jobs", *columns(sa.Boolean, "served", server_default=sa.false()))
