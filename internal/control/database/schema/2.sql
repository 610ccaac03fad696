-- Version 2: grants. This step and the later ones only add tables, so a replica
-- of the first release keeps working beside a newer one.

-- The number of the last step that has run.
CREATE TABLE schema_steps (
    step INTEGER NOT NULL
);
INSERT INTO schema_steps VALUES (2);

-- One row. Its writers hold the lock on account.
CREATE TABLE grant_state (
    revision      TEXT   NOT NULL,
    last_grant_id BIGINT NOT NULL
);
INSERT INTO grant_state VALUES ('new', 0);

CREATE TABLE grants (
    id         BIGINT PRIMARY KEY,
    entry      TEXT   NOT NULL, -- a network, or dns:NAME
    expires_at TEXT,            -- NULL for never
    sites      TEXT   NOT NULL, -- joined by spaces; empty for all
    comment    TEXT   NOT NULL,
    created_at TEXT   NOT NULL,
    created_by TEXT   NOT NULL
);
CREATE INDEX grants_expiry ON grants (expires_at);
