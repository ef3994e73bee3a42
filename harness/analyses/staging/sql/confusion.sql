-- Epochs of each pair by the two stages, UNSCORED included.
SELECT pair, reference, device, count(*) AS epochs
FROM paired
GROUP BY ALL;
