-- The views that people query. `views.py` spells out the few functions that SQLite and PostgreSQL
-- do not share. A change here needs a migration with its own copy of the changed view.

CREATE VIEW job_results AS
SELECT j.id AS job, j.name, j.status, j.method, i.nodes, i.stops, j.cost, j.lower_bound,
    CASE WHEN j.optimal THEN 0.0
         WHEN (j.rank - j.least_rank) * abs(j.cost) > (j.cost - j.lower_bound) * j.rank
         THEN (j.rank - j.least_rank) / j.rank
         ELSE (j.cost - j.lower_bound) / nullif(abs(j.cost), 0) END AS gap,
    j.optimal, j.seconds, j.ended, j.error, j.seed, j.priority, j.time_limit,
    utc(j.submitted_at) AS submitted_at, utc(j.started_at) AS started_at,
    utc(j.finished_at) AS finished_at, j.instance, j.options, j.stats,
    CASE WHEN j.status IN ('queued', 'running')
         THEN j.usable_slots + j.side_stage_end - j.side_absorbed ELSE 0 END AS usable_slots,
    j.warnings, j.travel_before, j.unit, j.core_seconds, j.slots, j.experiment, j.tags, j.settings
FROM jobs j JOIN instances i ON i.hash = j.instance;

CREATE VIEW experiment_results AS
WITH trials AS (
    SELECT id, experiment, instance, name, method, settings, status, ended, optimal, seconds,
        core_seconds, CASE WHEN status = 'done' THEN cost END AS cost
    FROM jobs WHERE experiment IS NOT NULL
), compared AS (
    SELECT t.*,
        coalesce(r.cost, min(t.cost) OVER (PARTITION BY t.experiment, t.instance)) AS reference,
        t.cost - avg(t.cost) OVER (PARTITION BY t.experiment, t.instance, t.method, t.settings)
            AS deviation
    FROM trials t
    LEFT JOIN reference_costs r ON r.experiment = t.experiment AND r.instance = t.instance
), timed AS (
    SELECT c.*, min(b.seconds) AS seconds_to_reference
    FROM compared c
    LEFT JOIN best_tours b
        ON b.job_id = c.id AND c.status = 'done' AND b.cost <= c.reference + 1e-12 * abs(c.reference)
    GROUP BY c.id, c.experiment, c.instance, c.name, c.method, c.settings, c.status, c.ended,
        c.optimal, c.seconds, c.core_seconds, c.cost, c.reference, c.deviation
)
SELECT experiment, min(name) AS name, method, settings,
    count(*) AS jobs, count(cost) AS done,
    count(CASE WHEN status = 'failed' THEN 1 END) AS failed,
    count(CASE WHEN ended = 'time limit' THEN 1 END) AS timed_out,
    count(CASE WHEN optimal AND status = 'done' THEN 1 END) AS proved,
    min(cost) AS best, avg(cost) AS mean, max(cost) AS worst,
    CASE WHEN count(cost) < 2 THEN NULL WHEN min(cost) = max(cost) THEN 0.0
         ELSE sqrt(sum(deviation * deviation) / (count(cost) - 1)) END AS spread,
    min(reference) AS reference,
    CASE WHEN min(cost) = min(reference) THEN 0.0
         ELSE (min(cost) - min(reference)) / nullif(abs(min(reference)), 0) END AS best_excess,
    CASE WHEN min(cost) = min(reference) AND max(cost) = min(reference) THEN 0.0
         ELSE avg(cost - reference) / nullif(abs(min(reference)), 0) END AS mean_excess,
    count(seconds_to_reference) AS reached, avg(seconds_to_reference) AS seconds_to_reference,
    avg(CASE WHEN status = 'done' THEN seconds END) AS seconds,
    avg(CASE WHEN status = 'done' THEN core_seconds END) AS core_seconds,
    instance, min(id) AS first_job
FROM timed
GROUP BY experiment, instance, method, settings;

CREATE VIEW tour_stops AS
SELECT t.job_id AS job, stop_position() AS position,
    CAST(stop_column(label) AS TEXT) AS label,
    CAST(stop_column(cluster) AS TEXT) AS cluster,
    CAST(stop_column(leg_cost) AS DOUBLE PRECISION) AS leg_cost,
    coalesce(
        CAST(stop_column(running_cost) AS DOUBLE PRECISION),
        sum(CAST(stop_column(leg_cost) AS DOUBLE PRECISION))
            OVER (PARTITION BY t.job_id ORDER BY stop_position() ROWS UNBOUNDED PRECEDING)
    ) AS running_cost,
    CAST(stop_column(arrival) AS DOUBLE PRECISION) AS arrival,
    CAST(stop_column(wait) AS DOUBLE PRECISION) AS wait,
    CAST(stop_column(start) AS DOUBLE PRECISION) AS start,
    CAST(stop_column(via) AS TEXT) AS via,
    CAST(stop_column(vehicle) AS TEXT) AS vehicle,
    CAST(stop_column(load) AS DOUBLE PRECISION) AS load,
    CAST(stop_column(loads) AS TEXT) AS loads,
    CAST(stop_column(late) AS DOUBLE PRECISION) AS late
FROM tours t, each_stop();

CREATE VIEW tour_routes AS
SELECT t.job_id AS job, stop_position() AS route,
    CAST(route_key(vehicle) AS TEXT) AS vehicle,
    CAST(route_key(start) AS TEXT) AS start_depot,
    CAST(route_key(end) AS TEXT) AS end_depot,
    CAST(route_key(stops) AS INTEGER) AS stops,
    CAST(route_key(cost) AS DOUBLE PRECISION) AS cost,
    CAST(route_key(load) AS DOUBLE PRECISION) AS load,
    CAST(route_key(loads) AS TEXT) AS loads,
    CAST(route_key(departure) AS DOUBLE PRECISION) AS departure,
    CAST(route_key(finish) AS DOUBLE PRECISION) AS finish,
    CAST(route_key(duration) AS DOUBLE PRECISION) AS duration,
    CAST(route_key(late) AS DOUBLE PRECISION) AS late,
    CAST(route_key(breaks) AS TEXT) AS breaks
FROM tours t, each_route();

CREATE VIEW tour_unvisited AS
SELECT t.job_id AS job, CAST(route_key(label) AS TEXT) AS label,
    CAST(route_key(cause) AS TEXT) AS cause, CAST(route_key(reason) AS TEXT) AS reason
FROM tours t, each_unvisited();

CREATE VIEW tour_totals AS
SELECT t.job_id AS job,
    CAST(total_key(travel) AS DOUBLE PRECISION) AS travel,
    CAST(total_key(prize) AS DOUBLE PRECISION) AS prize,
    CAST(total_key(prize_lost) AS DOUBLE PRECISION) AS prize_lost,
    CAST(total_key(lateness) AS DOUBLE PRECISION) AS lateness,
    CAST(total_key(late_cost) AS DOUBLE PRECISION) AS late_cost
FROM tours t WHERE total_key(travel) IS NOT NULL;

CREATE VIEW improvements AS
SELECT job_id AS job, cost, seconds, utc(found_at) AS found_at, worker, tour
FROM best_tours;

CREATE VIEW bound_improvements AS
SELECT job_id AS job, lower_bound, seconds, utc(found_at) AS found_at, worker
FROM best_bounds;

CREATE VIEW task_runs AS
SELECT t.job_id AS job, t.number AS task, t.stage, t.kind, a.attempt, a.worker, a.outcome,
    utc(a.started_at) AS started_at, utc(a.finished_at) AS finished_at,
    a.finished_at - a.started_at AS seconds, a.bytes_read, a.bytes_written, a.error
FROM attempts a JOIN tasks t ON t.id = a.task_id;

CREATE VIEW worker_stats AS
SELECT a.worker, count(DISTINCT t.job_id) AS jobs,
    count(CASE WHEN a.outcome = 'done' THEN 1 END) AS tasks_done,
    count(CASE WHEN a.outcome IN ('error', 'lost') THEN 1 END) AS tasks_failed,
    count(CASE WHEN a.outcome = 'running' THEN 1 END) AS tasks_running,
    coalesce(sum(a.finished_at - a.started_at), 0.0) AS busy_seconds,
    utc(min(a.started_at)) AS first_task_at, utc(max(a.started_at)) AS last_task_at
FROM attempts a JOIN tasks t ON t.id = a.task_id
GROUP BY a.worker;

CREATE VIEW start_costs AS
SELECT job_id AS job, position, label AS start, value AS cost
FROM measurements WHERE series = 'start_cost';

CREATE VIEW dp_layers AS
SELECT job_id AS job, position AS layer,
    CAST(sum(CASE WHEN series = 'layer_sets' THEN value END) AS BIGINT) AS sets,
    CAST(sum(CASE WHEN series = 'layer_states' THEN value END) AS BIGINT) AS states,
    count(CASE WHEN series = 'layer_sets' THEN 1 END) AS tasks,
    CAST(sum(CASE WHEN series = 'layer_seconds' THEN value END) AS DOUBLE PRECISION) AS seconds
FROM measurements WHERE series IN ('layer_sets', 'layer_states', 'layer_seconds')
GROUP BY job_id, position;
