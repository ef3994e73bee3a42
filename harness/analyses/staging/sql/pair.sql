-- Every device against the reference over the time in bed, for all nights of one part.
-- A pair numbers one device on one night. Stages become their positions in the vocabulary.
CREATE OR REPLACE TEMP TABLE paired AS
WITH epochs AS (
    SELECT role, source, nights.number AS night, epoch, enum_code(stage::stages) AS stage
    FROM read_parquet($part) JOIN nights USING (night)
    WHERE in_bed
)
SELECT
    (devices.number * $nights + device.night)::INTEGER AS pair,
    device.epoch,
    reference.stage AS reference,
    device.stage AS device
FROM epochs AS device
JOIN devices USING (source)
JOIN epochs AS reference USING (night, epoch)
WHERE device.role = 'device' AND reference.role = 'reference';
