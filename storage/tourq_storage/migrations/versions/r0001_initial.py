"""The first tables and views."""

from typing import Any

import sqlalchemy as sa
from alembic import op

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
    for name, query in views(postgres).items():
        op.get_bind().exec_driver_sql(f"CREATE VIEW {name} AS {query}")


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


def views(postgres: bool) -> dict[str, str]:
    def utc(seconds: str) -> str:
        if postgres:
            return (
                f"to_char(to_timestamp({seconds}) AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.MS')"
            )
        return f"strftime('%Y-%m-%d %H:%M:%f', {seconds}, 'unixepoch')"

    def field(index: int, kind: str) -> str:
        value = f"s.value ->> {index}" if postgres else f"json_extract(s.value, '$[{index}]')"
        return f"CAST({value} AS {kind})"

    def series(name: str, kind: str) -> str:
        return f"CAST(sum(CASE WHEN series = '{name}' THEN value END) AS {kind})"

    each_stop = "json_each(t.stops) s"
    if postgres:
        each_stop = "json_array_elements(CAST(t.stops AS json)) WITH ORDINALITY s(value, key)"
    real = "DOUBLE PRECISION"
    return {
        "job_results": f"""
            SELECT j.id AS job, j.name, j.status, j.method, i.nodes, i.stops, j.cost, j.lower_bound,
                CASE WHEN j.optimal THEN 0.0
                     ELSE (j.cost - j.lower_bound) / nullif(abs(j.cost), 0) END AS gap,
                j.optimal, j.seconds, j.ended, j.error, j.seed, j.priority, j.time_limit,
                {utc("j.submitted_at")} AS submitted_at, {utc("j.started_at")} AS started_at,
                {utc("j.finished_at")} AS finished_at, j.instance, j.options, j.stats
            FROM jobs j JOIN instances i ON i.hash = j.instance""",
        "tour_stops": f"""
            SELECT t.job_id AS job, s.key + {0 if postgres else 1} AS position,
                {field(0, "TEXT")} AS label, {field(1, "TEXT")} AS cluster,
                {field(2, real)} AS leg_cost, {field(3, real)} AS running_cost
            FROM tours t, {each_stop}""",
        "improvements": f"""
            SELECT job_id AS job, cost, seconds, {utc("found_at")} AS found_at, worker, tour
            FROM best_tours""",
        "bound_improvements": f"""
            SELECT job_id AS job, lower_bound, seconds, {utc("found_at")} AS found_at, worker
            FROM best_bounds""",
        "task_runs": f"""
            SELECT t.job_id AS job, t.number AS task, t.stage, t.kind, a.attempt, a.worker,
                a.outcome, {utc("a.started_at")} AS started_at,
                {utc("a.finished_at")} AS finished_at, a.finished_at - a.started_at AS seconds,
                a.bytes_read, a.bytes_written, a.error
            FROM attempts a JOIN tasks t ON t.id = a.task_id""",
        "worker_stats": f"""
            SELECT a.worker, count(DISTINCT t.job_id) AS jobs,
                count(CASE WHEN a.outcome = 'done' THEN 1 END) AS tasks_done,
                count(CASE WHEN a.outcome IN ('error', 'lost') THEN 1 END) AS tasks_failed,
                count(CASE WHEN a.outcome = 'running' THEN 1 END) AS tasks_running,
                coalesce(sum(a.finished_at - a.started_at), 0.0) AS busy_seconds,
                {utc("min(a.started_at)")} AS first_task_at,
                {utc("max(a.started_at)")} AS last_task_at
            FROM attempts a JOIN tasks t ON t.id = a.task_id GROUP BY a.worker""",
        "start_costs": """
            SELECT job_id AS job, position, label AS start, value AS cost
            FROM measurements WHERE series = 'start_cost'""",
        "dp_layers": f"""
            SELECT job_id AS job, position AS layer, {series("layer_sets", "BIGINT")} AS sets,
                {series("layer_states", "BIGINT")} AS states,
                count(CASE WHEN series = 'layer_sets' THEN 1 END) AS tasks,
                {series("layer_seconds", real)} AS seconds
            FROM measurements WHERE series IN ('layer_sets', 'layer_states', 'layer_seconds')
            GROUP BY job_id, position""",
    }
