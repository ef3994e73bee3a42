-- The scorers' and devices' stages in bed, one row a hypnogram, for the wanted nights of one part.
SELECT nights.number AS night, role, source, list(enum_code(stage::stages) ORDER BY epoch) AS stages
FROM read_parquet($part) JOIN nights USING (night)
WHERE in_bed AND role <> 'reference'
GROUP BY ALL
ORDER BY night, role, source;
