-- Version 9: self-service. An earlier release reads none of these tables, and so
-- never takes a browser grant for an address, or these sign-ins for the console's.

-- Its ids are those of grants. Its writers hold the lock on account.
CREATE TABLE browser_grants (
    id              BIGINT  PRIMARY KEY,
    state           TEXT    NOT NULL, -- empty once granted; or invited, requested, declined, revoked
    expires_at      TEXT    NOT NULL, -- when it ends, lapses, or was ended
    seconds         BIGINT  NOT NULL,
    sites           TEXT    NOT NULL, -- joined by spaces; empty for all
    comment         TEXT    NOT NULL,
    person          TEXT    NOT NULL,
    folded          TEXT    NOT NULL, -- person in lower case
    issuer          TEXT    NOT NULL, -- this and subject are empty after an invitation
    subject         TEXT    NOT NULL,
    holder          TEXT    NOT NULL, -- a digest of access_sign_ins; empty while invited
    invitation      TEXT    UNIQUE,   -- SHA-256 of its token, which is kept nowhere
    needs_approval  BOOLEAN NOT NULL,
    network         TEXT    NOT NULL,
    network_seconds BIGINT  NOT NULL,
    created_at      TEXT    NOT NULL,
    created_by      TEXT    NOT NULL
);
CREATE INDEX browser_grants_expiry ON browser_grants (expires_at);
CREATE INDEX browser_grants_person ON browser_grants (folded);
CREATE INDEX browser_grants_holder ON browser_grants (holder);

CREATE TABLE browsers (
    digest   TEXT   NOT NULL, -- as the gate made it, of a secret that only the browser has
    site     TEXT   NOT NULL,
    host     TEXT   NOT NULL,
    grant_id BIGINT NOT NULL,
    PRIMARY KEY (digest, site)
);
CREATE INDEX browsers_grant ON browsers (grant_id);

CREATE TABLE access_sign_ins (
    digest     TEXT PRIMARY KEY, -- SHA-256 of the cookie, which is kept nowhere
    folded     TEXT NOT NULL,    -- the person's name in lower case
    identity   TEXT NOT NULL,    -- JSON: what the provider said of her
    checked_at TEXT,             -- of her second factor; NULL after an invitation alone
    created_at TEXT NOT NULL,

    -- The trip to a site that this browser is on.
    state       TEXT, -- SHA-256 of the state; NULL once it is spent
    state_ends  TEXT,
    state_grant BIGINT,
    state_site  TEXT,
    state_host  TEXT,
    state_to    TEXT
);
