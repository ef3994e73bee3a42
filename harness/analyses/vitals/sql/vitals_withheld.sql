SELECT role, source, signal, reason, count(*) AS windows
FROM windows
WHERE reason IS NOT NULL
GROUP BY ALL;
