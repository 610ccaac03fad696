-- Version 5: a grant's person, and the helpdesk.

-- A row may outlast its grant, which an older replica can remove. Ids are not reused.
CREATE TABLE grant_people (
    grant_id BIGINT PRIMARY KEY,
    person   TEXT   NOT NULL
);

-- Each name under which the provider has signed someone in.
CREATE TABLE people (
    issuer  TEXT NOT NULL,
    subject TEXT NOT NULL,
    name    TEXT NOT NULL,
    folded  TEXT NOT NULL, -- the name in lower case, on which the databases' own lower() differ
    PRIMARY KEY (issuer, subject, name)
);
CREATE INDEX people_folded ON people (folded);

-- As sign_ins. In that table an older replica would take the helpdesk for an administrator.
CREATE TABLE helpdesk_sign_ins (
    digest  TEXT    PRIMARY KEY,
    is_link BOOLEAN NOT NULL,
    name    TEXT    NOT NULL,
    ends_at BIGINT  NOT NULL
);
