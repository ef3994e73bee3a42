-- The reference's epochs in bed by stage, for the wanted nights of one part.
SELECT nights.number AS night, enum_code(stage::stages) AS stage, count(*) AS epochs
FROM read_parquet($part) JOIN nights USING (night)
WHERE in_bed AND role = 'reference'
GROUP BY ALL;
