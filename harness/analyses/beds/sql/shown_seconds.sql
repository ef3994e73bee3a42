-- The nights that the report draws, each in at most 1,500 stretches of equal length.
WITH held AS (
    SELECT *,
        coalesce(pressure, variation, sqrt(power)) AS level,
        ceil(count(*) OVER (PARTITION BY device, night) / 1500) AS width
    FROM bed_seconds SEMI JOIN shown USING (device, night)
)
SELECT device, night,
    min(second) AS second,
    count(*) AS seconds,
    min(level) AS low,
    max(level) AS high,
    mode(state IN ('WAKE', 'SLEEP') ORDER BY second) AS present,
    mode(state = 'SLEEP' ORDER BY second) AS asleep,
    bool_or(moving) AS moving
FROM held
GROUP BY device, night, floor(held.second / width)
ORDER BY device, night, min(second);
