-- Epochs by the two stages, for the wanted devices and nights of one part.
WITH held AS MATERIALIZED (
    SELECT role, source, nights.number AS night, epoch, enum_code(stage::stages) AS stage
    FROM read_parquet($part) JOIN nights USING (night)
    WHERE in_bed AND role <> 'scorer'
)
SELECT devices.number AS source, night, reference.stage AS reference, own.stage AS device,
    count(*) AS epochs
FROM held AS own
JOIN devices USING (source)
JOIN held AS reference USING (night, epoch)
WHERE own.role = 'device' AND reference.role = 'reference'
GROUP BY ALL;
