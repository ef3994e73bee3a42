-- Boundaries between epochs that the reference scored, where a gap may hide a wrong transition.
WITH boundaries AS (
    SELECT
        device,
        night,
        reference_stage <> lag(reference_stage) OVER own AS steps,
        (device_stage = 'UNSCORED')::INTEGER
            + (lag(device_stage) OVER own = 'UNSCORED')::INTEGER AS gaps
    FROM paired
    WINDOW own AS (PARTITION BY device, night ORDER BY epoch)
    QUALIFY 'UNSCORED' NOT IN (reference_stage, lag(reference_stage) OVER own)
)
SELECT
    device,
    night,
    count(*) FILTER (steps) AS hidden_both,
    count(*) FILTER (steps OR gaps = 1) AS hidden_either
FROM boundaries
WHERE gaps > 0
GROUP BY ALL;
