-- Where sleep begins, lasts and ends, for each side (0 the reference, 1 the device) of each pair.
WITH sides AS (
    SELECT pair, 0 AS side, epoch, position, reference AS stage, reference_before AS before
    FROM changes
    UNION ALL
    SELECT pair, 1, epoch, position, device, device_before
    FROM changes
),
nights AS (
    SELECT
        pair,
        min(epoch) AS lights_off,
        count(*) FILTER (reference <> $unscored AND device <> $unscored) AS scored,
        max(epoch) FILTER (reference NOT IN ($wake, $unscored) AND device <> $unscored) AS last_0,
        max(epoch) FILTER (device NOT IN ($wake, $unscored) AND reference <> $unscored) AS last_1
    FROM paired
    GROUP BY pair
),
bouts AS (
    SELECT
        pair,
        side,
        stage <> $wake AS asleep,
        epoch - lights_off AS elapsed,
        if(side = 0, last_0, last_1) + 1 - lights_off AS end_elapsed,
        position,
        coalesce(lead(position) OVER (PARTITION BY pair, side ORDER BY position), scored) AS stop
    FROM sides JOIN nights USING (pair)
    WHERE before IS NULL OR (stage = $wake) <> (before = $wake)
),
sleep AS (
    SELECT
        pair,
        side,
        min(elapsed) AS onset_elapsed,
        min(position) AS first_sleep,
        max(stop) AS sleep_end,
        min(position) FILTER (stop - position >= 10) AS first_5_min,
        min(position) FILTER (stop - position >= 20) AS first_10_min,
        count(*) AS sleep_bouts,
        max(end_elapsed) AS end_elapsed
    FROM bouts
    WHERE asleep
    GROUP BY pair, side
),
rem AS (
    SELECT pair, side, min(position) AS first_rem
    FROM sides
    WHERE stage = $rem
    GROUP BY pair, side
)
SELECT *
FROM sleep LEFT JOIN rem USING (pair, side);
