-- Version 1. A released step is never edited: add the next file instead.
-- The text must run on SQLite and on PostgreSQL alike. Dates are text in the
-- API's own layout, which sorts by time.

CREATE TABLE schema_version (
    version INTEGER NOT NULL
);
INSERT INTO schema_version VALUES (0);

-- The one row that every writer locks first.
CREATE TABLE account (
    id            INTEGER PRIMARY KEY CHECK (id = 1),
    switch_on     BOOLEAN NOT NULL,
    revision      TEXT    NOT NULL,
    block_count   BIGINT  NOT NULL,
    last_block_id BIGINT  NOT NULL
);
INSERT INTO account VALUES (1, FALSE, 'new', 0, 0);

CREATE TABLE blocks (
    id          BIGINT  PRIMARY KEY,
    network     TEXT    NOT NULL UNIQUE, -- the one spelling of cidr
    cidr        TEXT    NOT NULL,        -- as it was typed
    enabled     BOOLEAN NOT NULL,
    comments    TEXT,
    created_at  TEXT    NOT NULL,
    created_by  TEXT    NOT NULL,
    modified_at TEXT    NOT NULL,
    modified_by TEXT    NOT NULL
);
CREATE INDEX blocks_enabled ON blocks (id) WHERE enabled;

CREATE TABLE clients (
    client_token TEXT    PRIMARY KEY,
    access_token TEXT    NOT NULL,
    secret       TEXT    NOT NULL, -- emptied by a revocation
    name         TEXT    NOT NULL,
    read_only    BOOLEAN NOT NULL,
    created_at   TEXT    NOT NULL,
    revoked_at   TEXT
);
CREATE UNIQUE INDEX clients_active ON clients (name) WHERE revoked_at IS NULL;

CREATE TABLE nonces (
    digest     TEXT   PRIMARY KEY,
    keep_until BIGINT NOT NULL -- Unix time
);
CREATE INDEX nonces_expiry ON nonces (keep_until);

CREATE TABLE audit (
    id           BIGINT PRIMARY KEY,
    at           TEXT   NOT NULL,
    actor        TEXT   NOT NULL,
    address      TEXT   NOT NULL,
    action       TEXT   NOT NULL,
    state_before TEXT   NOT NULL, -- JSON
    state_after  TEXT   NOT NULL  -- JSON
);
