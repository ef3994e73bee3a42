-- One part's reference, as itself and as a device named 'copy'.
SELECT sides.role, 'copy' AS source, night, epoch, in_bed, stage
FROM read_parquet($part) AS epochs, (VALUES ('reference'), ('device')) AS sides(role)
WHERE epochs.role = 'reference' AND in_bed
