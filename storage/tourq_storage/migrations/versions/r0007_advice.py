"""Let a job keep the advice that came of reading its input."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("advice_on_input", sa.Text))
