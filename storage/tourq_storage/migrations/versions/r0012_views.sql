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
    CAST(stop_column(loads) AS TEXT) AS loads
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
    CAST(route_key(duration) AS DOUBLE PRECISION) AS duration
FROM tours t, each_route();
