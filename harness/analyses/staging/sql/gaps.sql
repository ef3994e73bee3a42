-- Where the gaps of the given pairs lie, as the number of epochs that the device had scored by then.
WITH owed AS MATERIALIZED (
    SELECT pair, epoch, device
    FROM paired SEMI JOIN gapped USING (pair)
    WHERE reference <> $unscored
),
ends AS (
    SELECT
        pair,
        min(epoch) FILTER (device = $unscored) AS first_gap,
        max(epoch) FILTER (device = $unscored) AS last_gap,
        min(epoch) FILTER (device = $sleep) AS first_sleep
    FROM owed
    GROUP BY pair
)
SELECT
    pair,
    -- A sum of nothing but NULL is NULL: there is no such epoch.
    sum((epoch < first_gap)::INTEGER * (device <> $unscored)::INTEGER)::DOUBLE AS first,
    sum((epoch < last_gap)::INTEGER * (device <> $unscored)::INTEGER)::DOUBLE AS last,
    sum((epoch < first_sleep)::INTEGER * (device <> $unscored)::INTEGER)::DOUBLE AS first_undivided
FROM owed JOIN ends USING (pair)
GROUP BY pair;
