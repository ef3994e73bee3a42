-- Jobs of one kind, newest first, without their bulky columns. A filter that is NULL is not applied.
SELECT id, kind, name, status, parent, other, created, finished, error, verdict, simulated,
    owner, closed,
    coalesce(json_extract(request, '$.blind'), 0) AS blind,
    json_extract(summary, '$.open_doubts') AS open_doubts,
    (
        SELECT verdict FROM jobs AS made
        WHERE made.parent = jobs.id AND made.kind = 'certificate' AND made.status = 'done'
        ORDER BY made.number DESC LIMIT 1
    ) AS certified,
    (
        SELECT json_group_array(json_object(
            'device', device,
            'version', version,
            'scheme', json_extract(metrics, '$.scheme'),
            'kappa', json_extract(metrics, '$.estimates.kappa.value')
        ))
        FROM results WHERE run = jobs.id
    ) AS devices
FROM jobs
WHERE kind = :kind
    AND (:guest IS NULL OR id IN (SELECT id FROM known_to_guests WHERE guest = :guest))
    AND (:status IS NULL OR status = :status)
    AND (:of IS NULL OR :of IN (parent, other))
    AND (:q IS NULL OR instr(casefold(name), casefold(:q)) OR id = :q)
    AND (
        :device IS NULL
        OR json_extract(request, '$.device') = :device
        OR id IN (SELECT run FROM results WHERE device = :device)
    )
ORDER BY number DESC
LIMIT :limit OFFSET :offset;
