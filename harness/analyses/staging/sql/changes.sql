-- The epochs that both sides scored, thinned to those that begin something: a night, another
-- stage on either side, or the stretch after a gap. `position` counts scored epochs only.
CREATE OR REPLACE TEMP TABLE changes AS
SELECT
    pair,
    epoch,
    row_number() OVER night - 1 AS position,
    reference,
    device,
    lag(reference) OVER night AS reference_before,
    lag(device) OVER night AS device_before,
    coalesce(lag(epoch) OVER night = epoch - 1, false) AS adjacent
FROM paired
WHERE reference <> $unscored AND device <> $unscored
WINDOW night AS (PARTITION BY pair ORDER BY epoch)
QUALIFY NOT adjacent OR reference <> reference_before OR device <> device_before;
