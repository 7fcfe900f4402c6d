"""Charge a job by its tasks' own times, and let it have slots, tags and an experiment."""

import sqlalchemy as sa
from alembic import op

from tourq_storage.migrations import create_views
from tourq_storage.migrations.versions.r0001_initial import child_of, columns

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for column in (
        *columns(sa.Double, "core_seconds", server_default="0"),
        *columns(sa.Double, "ticking_since?"),
        *columns(sa.Integer, "slots?"),
        *columns(sa.Integer, "extensions", server_default="0"),
        *columns(sa.Text, "settings?"),
        *columns(sa.Text, "tags", server_default="[]"),
        *columns(sa.Text, "experiment?"),
    ):
        op.add_column("jobs", column)
    for column in columns(sa.Double, "awake_since? seen_at?"):
        op.add_column("tasks", column)
    op.execute(
        "UPDATE jobs SET core_seconds = ("
        "SELECT coalesce(sum(a.finished_at - a.started_at), 0) "
        "FROM attempts a JOIN tasks t ON t.id = a.task_id "
        "WHERE t.job_id = jobs.id AND a.outcome <> 'lost')"
    )
    for name, slots in (("ix_jobs_sharing", "IS NULL"), ("ix_jobs_reserving", "IS NOT NULL")):
        op.execute(
            f"CREATE INDEX {name} ON jobs (priority DESC, id) "
            f"WHERE status = 'queued' AND slots {slots}"
        )
    trial = ["experiment", "instance", "method", "settings", "seed"]
    op.create_index("ix_jobs_trial", "jobs", trial, unique=True)
    op.create_table(
        "reference_costs",
        *columns(sa.Text, "experiment", primary_key=True),
        child_of("instances.hash", sa.Text, "instance", primary_key=True),
        *columns(sa.Double, "cost"),
    )
    create_views(revision)
