-- One source's stages over the time in bed, as positions in the vocabulary, for one part's nights.
SELECT night, list(list_position($stages, stage)::TINYINT - 1::TINYINT ORDER BY epoch) AS stages
FROM read_parquet($part, hive_partitioning = false)
WHERE in_bed AND role = $role AND source = $source
GROUP BY night;
