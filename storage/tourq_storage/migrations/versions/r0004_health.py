"""Let services say why they cannot work, and let large values arrive outside a transaction."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations.versions.r0001_initial import columns

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("services", sa.Column("trouble", sa.Text))
    op.add_column("instances", sa.Column("sent_at", sa.Double))
    op.create_table(
        "uploads",
        *columns(sa.Text, "key", primary_key=True),
        *columns(sa.LargeBinary, "data?"),
        *columns(sa.Text, "text?"),
        *columns(sa.Double, "sent_at"),
    )
    if op.get_bind().dialect.name == "postgresql":  # Nothing in it has to survive a crash.
        op.execute("ALTER TABLE uploads SET UNLOGGED")
