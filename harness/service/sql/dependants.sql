-- A job, and all that were made from it.
WITH RECURSIVE made (id) AS (
    SELECT :id
    UNION
    SELECT jobs.id FROM jobs JOIN made ON made.id = jobs.parent OR made.id = jobs.other
)
SELECT id, kind, name, status FROM jobs JOIN made USING (id);
