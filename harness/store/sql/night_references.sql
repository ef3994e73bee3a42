-- What the reference scored of each night in one part, with a digest to tell references apart.
SELECT night, count(*) AS epochs, bit_xor(hash(epoch * 16 + enum_code(stage::stages))) AS digest
FROM read_parquet($part)
WHERE role = 'reference' AND in_bed AND stage <> 'UNSCORED'
GROUP BY night;
