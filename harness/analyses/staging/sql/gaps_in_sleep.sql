-- The gaps that a device has between two of its epochs of sleep: each may hide an awakening.
WITH scored AS (
    SELECT device, night, device_stage, row_number() OVER own AS position
    FROM paired
    WHERE reference_stage <> 'UNSCORED'
    WINDOW own AS (PARTITION BY device, night ORDER BY epoch)
), resumed AS (
    SELECT device, night
    FROM scored
    WHERE device_stage <> 'UNSCORED'
    WINDOW own AS (PARTITION BY device, night ORDER BY position)
    QUALIFY position - lag(position) OVER own > 1
        AND 'W' NOT IN (device_stage, lag(device_stage) OVER own)
)
SELECT device, night, count(*) AS gaps FROM resumed GROUP BY ALL;
