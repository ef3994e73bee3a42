-- An account's entries to a benchmark since midnight UTC.
SELECT
    (
        SELECT count(*) FROM spent WHERE benchmark = :benchmark AND user = :user AND day = date()
    ) AS counted,
    (
        SELECT count(*) FROM jobs
        WHERE parent = :benchmark AND owner = :user AND status = 'failed' AND date(created) = date()
    ) AS failed;
