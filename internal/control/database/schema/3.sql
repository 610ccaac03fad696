-- Version 3: what gates report. Times here are Unix milliseconds, and a client
-- is bytes that sort by address: these tables are the long ones.

-- One row, which writers of reports lock in place of account.
CREATE TABLE report_state (
    reference_count   BIGINT NOT NULL,
    last_reference_id BIGINT NOT NULL
);
INSERT INTO report_state VALUES (0, 0);

-- A row for each run of a gate.
CREATE TABLE report_gates (
    instance        TEXT   PRIMARY KEY,
    sequence        BIGINT NOT NULL, -- of its last report, so that none counts twice
    name            TEXT   NOT NULL,
    version         TEXT   NOT NULL,
    revision        TEXT   NOT NULL,
    grants_revision TEXT   NOT NULL,
    seen_at         BIGINT NOT NULL
);

-- The totals of each hour.
CREATE TABLE report_hours (
    start_at BIGINT PRIMARY KEY,
    logins   BIGINT NOT NULL,
    refusals BIGINT NOT NULL
);

-- A row for each refusal whose reference is kept.
CREATE TABLE report_references (
    id        BIGINT  PRIMARY KEY,
    reference TEXT    NOT NULL,
    client    BYTEA   NOT NULL,
    site      TEXT    NOT NULL,
    at        BIGINT  NOT NULL,
    noise     INTEGER NOT NULL -- the highest goes first when the table is full
);
CREATE INDEX report_references_reference ON report_references (reference);
CREATE INDEX report_references_client ON report_references (client, noise);
CREATE INDEX report_references_noise ON report_references (noise DESC, id);

-- Logins, and the refusals that are not in report_references, by day.
CREATE TABLE report_counts (
    refused BOOLEAN NOT NULL,
    day     BIGINT  NOT NULL,
    client  BYTEA   NOT NULL,
    site    TEXT    NOT NULL,
    n       BIGINT  NOT NULL,
    last_at BIGINT  NOT NULL,
    PRIMARY KEY (refused, day, client, site)
);

-- When each block last admitted a login. It has no foreign key, whose check
-- would make a report and a write of the list wait for each other.
CREATE TABLE report_blocks (
    block_id BIGINT PRIMARY KEY,
    last_at  BIGINT NOT NULL
);
