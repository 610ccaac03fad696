-- A database as 6ce5353 left it, with made-up credentials. The files beside it
-- hold what that release printed of it. Never edit them.
PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE schema_version (
    version INTEGER NOT NULL
);
INSERT INTO schema_version VALUES(1);
CREATE TABLE account (
    id            INTEGER PRIMARY KEY CHECK (id = 1),
    switch_on     BOOLEAN NOT NULL,
    revision      TEXT    NOT NULL,
    block_count   BIGINT  NOT NULL,
    last_block_id BIGINT  NOT NULL
);
INSERT INTO account VALUES(1,1,'NYDIEALCGQPPIJPMV7ZH6VXFDT',3,4);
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
INSERT INTO blocks VALUES(1,'198.51.100.0/24','198.51.100.0/24',1,'Büro "2"','2026-12-25T00:21:57.732Z','admin','2026-12-25T00:21:57.732Z','admin');
INSERT INTO blocks VALUES(2,'2001:db8::/48','2001:DB8::7/48',0,NULL,'2026-12-25T00:21:57.754Z','admin','2026-12-25T00:21:57.754Z','admin');
INSERT INTO blocks VALUES(3,'192.0.2.0/28','192.0.2.0/28',1,NULL,'2026-12-25T00:21:57.774Z','admin','2026-12-25T00:21:57.774Z','admin');
CREATE TABLE clients (
    client_token TEXT    PRIMARY KEY,
    access_token TEXT    NOT NULL,
    secret       TEXT    NOT NULL, -- emptied by a revocation
    name         TEXT    NOT NULL,
    read_only    BOOLEAN NOT NULL,
    created_at   TEXT    NOT NULL,
    revoked_at   TEXT
);
INSERT INTO clients VALUES('lg-z7rwoeteifn67uopflbiirwiyz','lg-enoz5hk7sb3jwt5kzo375hvd5p','zmWepLIy1H2oHk7RwXKEjyyiL4iX8r7FqbENgiStDIk=','admin',0,'2026-12-25T00:21:55.660Z',NULL);
INSERT INTO clients VALUES('lg-bc3yb7qjwymq23dj67tyuti3my','lg-zg45mwlwah4iy2qyr2gpffgwgv','','gone',1,'2026-12-25T00:21:55.679Z','2026-12-25T00:21:55.701Z');
CREATE TABLE nonces (
    digest     TEXT   PRIMARY KEY,
    keep_until BIGINT NOT NULL -- Unix time
);
INSERT INTO nonces VALUES('72fe9ba62e25f7b6ff199efaaacfaeaebcb6c418bcc53a818e32509e137cce93',1798161717);
INSERT INTO nonces VALUES('26dd7883d5f710a866a80f7ec2a4d619f0ddd51ab406c783fea5dcaae7b03aba',1798161717);
INSERT INTO nonces VALUES('12903dc789581e68e344ec9f301b2a5a8709d423d8d959bacea269adeff8075a',1798161717);
INSERT INTO nonces VALUES('63ed7e0db9da5f456f7135f567fbc50ad43c7d417eca957b0aa13fb8961cbcf8',1798161717);
INSERT INTO nonces VALUES('68fbf892b9c372e44ef72ba2b20a443fa6eea16600e1b885327f41e77b2f0d40',1798161717);
INSERT INTO nonces VALUES('ab390db898b592bc6f0b7f8206786f04b9f84157177ad961573c8841a5b3c751',1798161717);
INSERT INTO nonces VALUES('b2beb349ec3e853f52643f015ca9b3d7f9e2236f23e4595dda31007056691462',1798161717);
INSERT INTO nonces VALUES('6539389cfa3d458a024b069eeff60424ed910510e580f7df631fab4f22450c6c',1798161717);
INSERT INTO nonces VALUES('b82163ce3ba0714393b90843ab752a57fb95346fc0dcf37177595c67f9d8c994',1798161717);
INSERT INTO nonces VALUES('194282505303a1709bc50228403e885649207242f9e9c2e2da25c7bf499dd249',1798161717);
CREATE TABLE audit (
    id           BIGINT PRIMARY KEY,
    at           TEXT   NOT NULL,
    actor        TEXT   NOT NULL,
    address      TEXT   NOT NULL,
    action       TEXT   NOT NULL,
    state_before TEXT   NOT NULL, -- JSON
    state_after  TEXT   NOT NULL  -- JSON
);
INSERT INTO audit VALUES(1,'2026-12-25T00:21:55.660Z','local:root','','client.add','null','{"name":"admin","readOnly":false,"clientToken":"lg-z7rwoeteifn67uopflbiirwiyz","createdDate":"2026-12-25T00:21:55.660Z"}');
INSERT INTO audit VALUES(2,'2026-12-25T00:21:55.679Z','local:root','','client.add','null','{"name":"gone","readOnly":true,"clientToken":"lg-bc3yb7qjwymq23dj67tyuti3my","createdDate":"2026-12-25T00:21:55.679Z"}');
INSERT INTO audit VALUES(3,'2026-12-25T00:21:55.701Z','local:root','','client.revoke','{"name":"gone","readOnly":true,"clientToken":"lg-bc3yb7qjwymq23dj67tyuti3my","createdDate":"2026-12-25T00:21:55.679Z"}','{"name":"gone","readOnly":true,"clientToken":"lg-bc3yb7qjwymq23dj67tyuti3my","createdDate":"2026-12-25T00:21:55.679Z","revokedDate":"2026-12-25T00:21:55.701Z"}');
INSERT INTO audit VALUES(4,'2026-12-25T00:21:57.732Z','admin','127.0.0.1','block.create','null','{"cidrBlockId":1,"cidrBlock":"198.51.100.0/24","enabled":true,"comments":"Büro \"2\"","createdDate":"2026-12-25T00:21:57.732Z","createdBy":"admin","modifiedDate":"2026-12-25T00:21:57.732Z","modifiedBy":"admin"}');
INSERT INTO audit VALUES(5,'2026-12-25T00:21:57.755Z','admin','127.0.0.1','block.create','null','{"cidrBlockId":2,"cidrBlock":"2001:DB8::7/48","enabled":false,"comments":null,"createdDate":"2026-12-25T00:21:57.754Z","createdBy":"admin","modifiedDate":"2026-12-25T00:21:57.754Z","modifiedBy":"admin"}');
INSERT INTO audit VALUES(6,'2026-12-25T00:21:57.775Z','admin','127.0.0.1','block.create','null','{"cidrBlockId":3,"cidrBlock":"192.0.2.0/28","enabled":true,"comments":null,"createdDate":"2026-12-25T00:21:57.774Z","createdBy":"admin","modifiedDate":"2026-12-25T00:21:57.774Z","modifiedBy":"admin"}');
INSERT INTO audit VALUES(7,'2026-12-25T00:21:57.795Z','admin','127.0.0.1','block.create','null','{"cidrBlockId":4,"cidrBlock":"192.0.2.64/28","enabled":true,"comments":null,"createdDate":"2026-12-25T00:21:57.794Z","createdBy":"admin","modifiedDate":"2026-12-25T00:21:57.794Z","modifiedBy":"admin"}');
INSERT INTO audit VALUES(8,'2026-12-25T00:21:57.816Z','admin','127.0.0.1','block.delete','{"cidrBlockId":4,"cidrBlock":"192.0.2.64/28","enabled":true,"comments":null,"createdDate":"2026-12-25T00:21:57.794Z","createdBy":"admin","modifiedDate":"2026-12-25T00:21:57.794Z","modifiedBy":"admin"}','null');
INSERT INTO audit VALUES(9,'2026-12-25T00:21:57.834Z','admin','127.0.0.1','switch.on','{"enabled":false}','{"enabled":true}');
INSERT INTO audit VALUES(10,'2026-12-25T00:21:57.853Z','admin','127.0.0.1','grant.add','null','{"id":1,"entry":"203.0.113.7/32","expires":null,"sites":["git"],"comment":"Ann, hotel","createdDate":"2026-12-25T00:21:57.853Z","createdBy":"admin"}');
INSERT INTO audit VALUES(11,'2026-12-25T00:21:57.872Z','admin','127.0.0.1','grant.add','null','{"id":2,"entry":"2001:db8:b::/64","expires":"2099-01-02T00:00:00.000Z","sites":[],"comment":"","createdDate":"2026-12-25T00:21:57.872Z","createdBy":"admin"}');
INSERT INTO audit VALUES(12,'2026-12-25T00:21:57.893Z','admin','127.0.0.1','grant.add','null','{"id":3,"entry":"203.0.113.8/32","expires":null,"sites":[],"comment":"","createdDate":"2026-12-25T00:21:57.892Z","createdBy":"admin"}');
INSERT INTO audit VALUES(13,'2026-12-25T00:21:57.915Z','admin','127.0.0.1','grant.revoke','{"id":3,"entry":"203.0.113.8/32","expires":null,"sites":[],"comment":"","createdDate":"2026-12-25T00:21:57.892Z","createdBy":"admin"}','null');
INSERT INTO audit VALUES(14,'2026-12-25T00:22:00.018Z','local:root','','console.link','null','{"name":"ann","readOnly":false}');
INSERT INTO audit VALUES(15,'2026-12-25T00:22:00.030Z','local:root','','console.link','null','{"name":"bob","readOnly":true}');
INSERT INTO audit VALUES(16,'2026-12-25T00:22:00.057Z','console:ann','127.0.0.1','console.signin','null','{"name":"ann","readOnly":false}');
CREATE TABLE schema_steps (
    step INTEGER NOT NULL
);
INSERT INTO schema_steps VALUES(4);
CREATE TABLE grant_state (
    revision      TEXT   NOT NULL,
    last_grant_id BIGINT NOT NULL
);
INSERT INTO grant_state VALUES('FKFLHPNVMQZFAFMTAXQKLLUUTF',3);
CREATE TABLE grants (
    id         BIGINT PRIMARY KEY,
    entry      TEXT   NOT NULL, -- a network, or dns:NAME
    expires_at TEXT,            -- NULL for never
    sites      TEXT   NOT NULL, -- joined by spaces; empty for all
    comment    TEXT   NOT NULL,
    created_at TEXT   NOT NULL,
    created_by TEXT   NOT NULL
);
INSERT INTO grants VALUES(1,'203.0.113.7/32',NULL,'git','Ann, hotel','2026-12-25T00:21:57.853Z','admin');
INSERT INTO grants VALUES(2,'2001:db8:b::/64','2099-01-02T00:00:00.000Z','','','2026-12-25T00:21:57.872Z','admin');
CREATE TABLE report_state (
    reference_count   BIGINT NOT NULL,
    last_reference_id BIGINT NOT NULL
);
INSERT INTO report_state VALUES(2,2);
CREATE TABLE report_gates (
    instance        TEXT   PRIMARY KEY,
    sequence        BIGINT NOT NULL, -- of its last report, so that none counts twice
    name            TEXT   NOT NULL,
    version         TEXT   NOT NULL,
    revision        TEXT   NOT NULL,
    grants_revision TEXT   NOT NULL,
    seen_at         BIGINT NOT NULL
);
INSERT INTO report_gates VALUES('FFTZBB55X3UQWG4WBHRSOVSBM7',2,'web1 (127.0.0.1:27081)','devel','NYDIEALCGQPPIJPMV7ZH6VXFDT','FKFLHPNVMQZFAFMTAXQKLLUUTF',1798158120028);
CREATE TABLE report_hours (
    start_at BIGINT PRIMARY KEY,
    logins   BIGINT NOT NULL,
    refusals BIGINT NOT NULL
);
INSERT INTO report_hours VALUES(1798156800000,1,2);
CREATE TABLE report_references (
    id        BIGINT  PRIMARY KEY,
    reference TEXT    NOT NULL,
    client    BYTEA   NOT NULL,
    site      TEXT    NOT NULL,
    at        BIGINT  NOT NULL,
    noise     INTEGER NOT NULL -- the highest goes first when the table is full
);
INSERT INTO report_references VALUES(1,'6eea23a67441',X'04cb007109','git',1798158119995,2);
INSERT INTO report_references VALUES(2,'47c9f802323b',X'04cb007109','git',1798158120006,2);
CREATE TABLE report_counts (
    refused BOOLEAN NOT NULL,
    day     BIGINT  NOT NULL,
    client  BYTEA   NOT NULL,
    site    TEXT    NOT NULL,
    n       BIGINT  NOT NULL,
    last_at BIGINT  NOT NULL,
    PRIMARY KEY (refused, day, client, site)
);
INSERT INTO report_counts VALUES(0,1798156800000,X'04c6336407','git',1,1798158119977);
CREATE TABLE report_blocks (
    block_id BIGINT PRIMARY KEY,
    last_at  BIGINT NOT NULL
);
INSERT INTO report_blocks VALUES(1,1798158119977);
CREATE TABLE sign_ins (
    digest    TEXT    PRIMARY KEY, -- SHA-256 of the token, which is kept nowhere
    is_link   BOOLEAN NOT NULL,
    name      TEXT    NOT NULL,
    read_only BOOLEAN NOT NULL,
    ends_at   BIGINT  NOT NULL     -- Unix time
);
INSERT INTO sign_ins VALUES('b15bb1728036e671119453cff722268e218939dc4c2e4ab758e3c662268ba53c',1,'bob',1,1798158720);
INSERT INTO sign_ins VALUES('8628bd6e15437e1e0f40b74b1a4c01225f98ac4ba6e64705c5e9428d4481c52f',0,'ann',0,1798201320);
CREATE INDEX blocks_enabled ON blocks (id) WHERE enabled;
CREATE UNIQUE INDEX clients_active ON clients (name) WHERE revoked_at IS NULL;
CREATE INDEX nonces_expiry ON nonces (keep_until);
CREATE INDEX grants_expiry ON grants (expires_at);
CREATE INDEX report_references_reference ON report_references (reference);
CREATE INDEX report_references_client ON report_references (client, noise);
CREATE INDEX report_references_noise ON report_references (noise DESC, id);
COMMIT;
