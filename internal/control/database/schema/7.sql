-- Version 7: the forms that have been carried out, and more of what gates report.

CREATE TABLE submissions (
    digest     TEXT   PRIMARY KEY,
    audit_id   BIGINT NOT NULL, -- the entry that it made, or 0
    keep_until BIGINT NOT NULL  -- Unix time
);
CREATE INDEX submissions_expiry ON submissions (keep_until);

-- The sites that gates have named.
CREATE TABLE report_sites (
    site    TEXT   PRIMARY KEY,
    seen_at BIGINT NOT NULL
);
INSERT INTO report_sites SELECT site, max(at) FROM (
    SELECT site, last_at AS at FROM report_counts UNION ALL SELECT site, at FROM report_references
) AS reported WHERE site <> '' GROUP BY site;

-- Why a reference was refused, unless its client was simply not on the list.
CREATE TABLE report_reasons (
    reference TEXT PRIMARY KEY,
    reason    TEXT NOT NULL
);
