-- Version 8: the logins that gates let through because no rule covers them.

CREATE TABLE report_hints (
    site    TEXT   NOT NULL,
    rule    TEXT   NOT NULL, -- YAML that would cover it
    request TEXT   NOT NULL, -- the first such, in words
    n       BIGINT NOT NULL,
    last_at BIGINT NOT NULL, -- Unix milliseconds
    PRIMARY KEY (site, rule)
);
