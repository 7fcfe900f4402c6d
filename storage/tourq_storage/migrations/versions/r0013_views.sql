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
