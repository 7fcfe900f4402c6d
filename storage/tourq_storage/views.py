"""The views that people query, as each format of the database defined them.

Migrations rely on the older definitions, so those never change. Nothing here needs Alembic.
"""

_REAL = "DOUBLE PRECISION"


def current(postgres: bool) -> dict[str, str]:
    """Return each view's query by its name."""
    return of_format_0006(postgres)


def of_format_0006(postgres: bool) -> dict[str, str]:
    views = of_format_0005(postgres)
    added = "j.warnings, j.travel_before, j.unit"
    views["job_results"] = views["job_results"].replace("j.warnings", added)
    return views


def of_format_0005(postgres: bool) -> dict[str, str]:
    views = of_format_0003(postgres)
    added = [
        f"{_field_of_stop(postgres, index, kind)} AS {name}"
        for name, index, kind in (
            ("arrival", 5, _REAL),
            ("wait", 6, _REAL),
            ("start", 7, _REAL),
            ("via", 4, "TEXT"),
        )
    ]
    last_column = "AS running_cost"
    views["tour_stops"] = views["tour_stops"].replace(last_column, ", ".join([last_column, *added]))
    return views


def of_format_0003(postgres: bool) -> dict[str, str]:
    views = of_format_0002(postgres)
    last_column = "AS usable_slots"
    views["job_results"] = views["job_results"].replace(last_column, f"{last_column}, j.warnings")
    return views


def of_format_0002(postgres: bool) -> dict[str, str]:
    views = of_format_0001(postgres)
    usable_slots = """
        CASE WHEN j.status IN ('queued', 'running')
             THEN j.usable_slots + j.side_stage_end - j.side_absorbed ELSE 0 END AS usable_slots"""
    views["job_results"] = views["job_results"].replace("j.stats", f"j.stats, {usable_slots}")
    return views


def of_format_0001(postgres: bool) -> dict[str, str]:
    def utc(seconds: str) -> str:
        if postgres:
            return (
                f"to_char(to_timestamp({seconds}) AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.MS')"
            )
        return f"strftime('%Y-%m-%d %H:%M:%f', {seconds}, 'unixepoch')"

    def field(index: int, kind: str) -> str:
        return _field_of_stop(postgres, index, kind)

    def series(name: str, kind: str) -> str:
        return f"CAST(sum(CASE WHEN series = '{name}' THEN value END) AS {kind})"

    each_stop = "json_each(t.stops) s"
    if postgres:
        each_stop = "json_array_elements(CAST(t.stops AS json)) WITH ORDINALITY s(value, key)"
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
                {field(2, _REAL)} AS leg_cost, {field(3, _REAL)} AS running_cost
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
                {series("layer_seconds", _REAL)} AS seconds
            FROM measurements WHERE series IN ('layer_sets', 'layer_states', 'layer_seconds')
            GROUP BY job_id, position""",
    }


def _field_of_stop(postgres: bool, index: int, kind: str) -> str:
    value = f"s.value ->> {index}" if postgres else f"json_extract(s.value, '$[{index}]')"
    return f"CAST({value} AS {kind})"
