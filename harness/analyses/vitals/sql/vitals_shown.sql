-- The windows of each device's median night by coverage, which neither flatters nor shames it.
WITH ranked AS (
    SELECT
        device, night,
        row_number() OVER (PARTITION BY device ORDER BY coverage, night) AS place,
        count(*) OVER (PARTITION BY device) AS nights
    FROM vitals_status
    WHERE status = 'included'
),
shown AS (SELECT device, night FROM ranked WHERE place = (nights + 1) // 2)
FROM paired_windows SEMI JOIN shown USING (device, night)
ORDER BY device, signal, reference, start_s;
