"""The first tables and views."""

from typing import Any

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views

revision = "0001"
down_revision = None

ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    postgres = op.get_bind().dialect.name == "postgresql"
    create_tables()
    if postgres:
        # Compressing arrays costs more time than it saves.
        for table in ("instance_parts", "blobs"):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN data SET STORAGE EXTERNAL")
    create_views(revision)


def columns(kind: Any, names: str, **options: Any) -> list[sa.Column[Any]]:
    """Columns of one type. A name that ends in a question mark may be null."""
    return [
        sa.Column(name.rstrip("?"), kind, nullable=name.endswith("?"), **options)
        for name in names.split()
    ]


def child_of(parent: str, kind: Any, name: str, **options: Any) -> sa.Column[Any]:
    return sa.Column(
        name, kind, sa.ForeignKey(parent, ondelete="CASCADE"), nullable=False, **options
    )


def create_tables() -> None:
    op.create_table(
        "instances",
        *columns(sa.Text, "hash", primary_key=True),
        *columns(sa.Integer, "nodes stops"),
        *columns(sa.Text, "description"),
        *columns(sa.Boolean, "integral has_points"),
        *columns(sa.BigInteger, "bytes"),
    )
    op.create_table(
        "instance_parts",
        child_of("instances.hash", sa.Text, "hash", primary_key=True),
        *columns(sa.Integer, "part", primary_key=True),
        *columns(sa.LargeBinary, "data"),
    )
    op.create_table(
        "jobs",
        *columns(ID, "id", primary_key=True),
        sa.Column("instance", sa.Text, sa.ForeignKey("instances.hash"), nullable=False, index=True),
        *columns(sa.Text, "status", index=True),
        *columns(sa.Integer, "priority protocol stage"),
        *columns(sa.Boolean, "embedded optimal"),
        *columns(sa.BigInteger, "seed best_task? stage_start stage_end issued absorbed"),
        *columns(sa.Double, "time_limit? cost? lower_bound? progress? seconds"),
        *columns(sa.Double, "ticked_at? submitted_at started_at? finished_at?"),
        *columns(sa.Text, "name method options ended? error? stats plan batches"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "tasks",
        *columns(ID, "id", primary_key=True),
        child_of("jobs.id", ID, "job_id"),
        *columns(sa.BigInteger, "number unit"),
        *columns(sa.Integer, "stage attempt failures"),
        *columns(sa.Double, "due_at?"),
        *columns(sa.Text, "status", index=True),
        *columns(sa.Text, "kind params output?"),
        sa.UniqueConstraint("job_id", "number"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "attempts",
        child_of("tasks.id", ID, "task_id", primary_key=True),
        *columns(sa.Integer, "attempt", primary_key=True),
        *columns(sa.Text, "worker outcome error?"),
        *columns(sa.BigInteger, "bytes_read bytes_written"),
        *columns(sa.Double, "started_at finished_at?"),
    )
    op.create_table(
        "tours",
        child_of("jobs.id", ID, "job_id", primary_key=True),
        *columns(sa.LargeBinary, "route stage_route?"),
        *columns(sa.Text, "stops"),
    )
    for table, reals, texts in (
        ("best_tours", "cost seconds found_at", "worker tour?"),
        ("best_bounds", "lower_bound seconds found_at", "worker"),
        ("measurements", "value", "series label?"),
    ):
        op.create_table(
            table,
            *columns(ID, "id", primary_key=True),
            child_of("jobs.id", ID, "job_id", index=True),
            *columns(sa.Integer, "position" if table == "measurements" else ""),
            *columns(sa.Double, reals),
            *columns(sa.Text, texts),
        )
    op.create_table(
        "blobs",
        child_of("jobs.id", ID, "job_id", primary_key=True),
        *columns(sa.Text, "name", primary_key=True),
        *columns(sa.Integer, "part", primary_key=True),
        *columns(sa.LargeBinary, "data"),
    )
    op.create_table(
        "services",
        *columns(sa.Text, "name role", primary_key=True),
        *columns(sa.Integer, "slots protocol"),
        *columns(sa.Double, "started_at seen_at"),
    )
