-- Version 6: webhooks, and searching the audit trail.

CREATE INDEX audit_time ON audit (at, id);
CREATE INDEX audit_actor ON audit (lower(actor), id);

-- Events that are no change, and so are not in the audit trail.
CREATE TABLE notices (
    id     BIGINT PRIMARY KEY,
    at     TEXT   NOT NULL,
    action TEXT   NOT NULL,
    topic  TEXT   NOT NULL, -- with action, keeps a notice from being raised twice
    text   TEXT   NOT NULL,
    data   TEXT   NOT NULL, -- JSON
    UNIQUE (action, topic)
);

-- One row, which writers of notices lock.
CREATE TABLE notice_state (
    last_notice_id BIGINT NOT NULL
);
INSERT INTO notice_state VALUES (0);

CREATE TABLE webhooks (
    id          TEXT    PRIMARY KEY, -- a digest: the URL is kept nowhere
    place       INTEGER NOT NULL,    -- in server.webhooks
    since       TEXT    NOT NULL,
    dropped     BOOLEAN NOT NULL DEFAULT FALSE,
    last_entry  BIGINT  NOT NULL,
    last_notice BIGINT  NOT NULL DEFAULT 0,
    holder      TEXT    NOT NULL DEFAULT '',
    busy_until  BIGINT  NOT NULL DEFAULT 0, -- Unix milliseconds
    failures    INTEGER NOT NULL DEFAULT 0,
    failure     TEXT    NOT NULL DEFAULT '',
    down_since  TEXT
);
