-- Devices' results in the order of submission: those of one device, one run, or a benchmark's board.
SELECT run, name, created, simulated, owner, parent AS benchmark, device, version, metrics,
    json_extract(summary, '$.open_doubts') AS open_doubts
FROM results JOIN jobs ON id = run
WHERE (:device IS NULL OR device = :device)
    AND (:run IS NULL OR run = :run)
    AND (:benchmark IS NULL OR (parent = :benchmark AND json_extract(request, '$.unranked') IS NOT 1))
ORDER BY number, results.rowid;
