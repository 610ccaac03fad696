-- Version 4: sign-ins to the console, and the one-time links that begin them.

CREATE TABLE sign_ins (
    digest    TEXT    PRIMARY KEY, -- SHA-256 of the token, which is kept nowhere
    is_link   BOOLEAN NOT NULL,
    name      TEXT    NOT NULL,
    read_only BOOLEAN NOT NULL,
    ends_at   BIGINT  NOT NULL     -- Unix time
);
