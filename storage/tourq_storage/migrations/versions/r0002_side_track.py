"""Give jobs a side track, and count how many slots they can use."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for name, kind, default in (
        ("must_finish", sa.Boolean, sa.false()),
        ("wrap_up_seconds", sa.Double, "0"),
        ("usable_slots", sa.BigInteger, "1"),
        ("side_stage", sa.Integer, "0"),
        ("side_batches", sa.Text, "[]"),
        ("side_stage_start", sa.BigInteger, "0"),
        ("side_stage_end", sa.BigInteger, "0"),
        ("side_issued", sa.BigInteger, "0"),
        ("side_absorbed", sa.BigInteger, "0"),
    ):
        op.add_column("jobs", sa.Column(name, kind, nullable=False, server_default=default))
