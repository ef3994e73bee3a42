-- An account is disabled, never removed: its name stays its own in the audit trail and on its runs.
CREATE TABLE users (
    name TEXT PRIMARY KEY COLLATE NOCASE,
    role TEXT NOT NULL CHECK (role IN ('admin', 'member', 'guest')),
    password TEXT,  -- its Argon2 hash
    disabled INTEGER NOT NULL DEFAULT 0,
    created TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
);

CREATE TABLE tokens (
    id TEXT PRIMARY KEY,
    user TEXT NOT NULL COLLATE NOCASE REFERENCES users (name),
    label TEXT NOT NULL,
    digest TEXT NOT NULL UNIQUE,  -- SHA-256
    created TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
);

CREATE TABLE audit (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ')),
    user TEXT NOT NULL,
    action TEXT NOT NULL,
    kind TEXT NOT NULL,
    id TEXT NOT NULL,
    detail TEXT NOT NULL
);
CREATE TRIGGER audit_is_not_changed BEFORE UPDATE ON audit
BEGIN SELECT raise(ABORT, 'the audit trail cannot be changed'); END;
CREATE TRIGGER audit_is_not_shortened BEFORE DELETE ON audit
BEGIN SELECT raise(ABORT, 'the audit trail cannot be changed'); END;

CREATE TABLE criteria (
    name TEXT PRIMARY KEY,
    text TEXT NOT NULL,
    owner TEXT NOT NULL,
    saved TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ'))
);

-- The entries that count towards a day's limit. Deleting an entry leaves its row.
CREATE TABLE spent (
    run TEXT PRIMARY KEY,
    benchmark TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
    user TEXT NOT NULL,
    day TEXT NOT NULL DEFAULT (date())
);
CREATE INDEX spent_by_user ON spent (benchmark, user, day);

ALTER TABLE jobs ADD owner TEXT;  -- unknown for the jobs of schema 1
-- Of a benchmark: when it was closed, and as JSON the guests that it is open to, "*" for all.
ALTER TABLE jobs ADD closed TEXT;
ALTER TABLE jobs ADD guests TEXT NOT NULL DEFAULT '[]';

-- All that a guest may know of: the benchmarks opened to them, and their own entries to those.
CREATE VIEW known_to_guests AS
WITH opened AS (
    SELECT jobs.id, users.name AS guest
    FROM jobs, json_each(jobs.guests) AS named JOIN users ON named.value IN ('*', users.name)
    WHERE kind = 'benchmark' AND status = 'done'
)
SELECT id, guest FROM opened
UNION
SELECT jobs.id, guest FROM jobs JOIN opened ON parent = opened.id AND owner = guest;
