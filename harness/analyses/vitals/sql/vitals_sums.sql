-- What metrics/vitals/accuracy.py needs of each segment.
-- The sums are ordered, so that their last digits do not depend on the number of threads.
WITH rated AS (
    SELECT *, device_rate - reference_rate AS difference
    FROM paired_windows
    WHERE reference_rate IS NOT NULL
)
SELECT
    device, signal, reference, night, segment,
    count(*) AS windows,
    count(difference) AS paired,
    sum(difference ORDER BY start_s) AS error,
    sum(abs(difference) ORDER BY start_s) AS abs_error,
    sum(difference ** 2 ORDER BY start_s) AS squared_error,
    sum(100 * abs(difference) / reference_rate ORDER BY start_s) AS pct_error,
    sum(reference_rate ORDER BY start_s) FILTER (difference IS NOT NULL) AS reference_sum,
    sum(device_rate ORDER BY start_s) AS device_sum,
    sum(reference_rate ORDER BY start_s) AS overall_sum
FROM rated
GROUP BY ALL
ORDER BY device, signal, reference, night, segment;
