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
    CAST(stop_column(via) AS TEXT) AS via
FROM tours t, each_stop();
