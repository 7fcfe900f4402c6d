CREATE VIEW job_results AS
SELECT j.id AS job, j.name, j.status, j.method, i.nodes, i.stops, j.cost, j.lower_bound,
    CASE WHEN j.optimal THEN 0.0
         ELSE (j.cost - j.lower_bound) / nullif(abs(j.cost), 0) END AS gap,
    j.optimal, j.seconds, j.ended, j.error, j.seed, j.priority, j.time_limit,
    utc(j.submitted_at) AS submitted_at, utc(j.started_at) AS started_at,
    utc(j.finished_at) AS finished_at, j.instance, j.options, j.stats,
    CASE WHEN j.status IN ('queued', 'running')
         THEN j.usable_slots + j.side_stage_end - j.side_absorbed ELSE 0 END AS usable_slots,
    j.warnings, j.travel_before, j.unit
FROM jobs j JOIN instances i ON i.hash = j.instance;

CREATE VIEW tour_stops AS
SELECT t.job_id AS job, stop_position() AS position,
    CAST(stop_field(0) AS TEXT) AS label,
    CAST(stop_field(1) AS TEXT) AS cluster,
    CAST(stop_field(2) AS DOUBLE PRECISION) AS leg_cost,
    CAST(stop_field(3) AS DOUBLE PRECISION) AS running_cost,
    CAST(stop_field(5) AS DOUBLE PRECISION) AS arrival,
    CAST(stop_field(6) AS DOUBLE PRECISION) AS wait,
    CAST(stop_field(7) AS DOUBLE PRECISION) AS start,
    CAST(stop_field(4) AS TEXT) AS via
FROM tours t, each_stop();
