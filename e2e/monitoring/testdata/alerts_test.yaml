# For promtool test rules.
rule_files: [../../../deploy/prometheus/alerts.yaml]

tests:
  - name: no list, but not during a start
    interval: 1m
    input_series:
      - {series: 'logingate_list_loaded{instance="stuck"}', values: 0x10}
      - {series: 'logingate_list_loaded{instance="slow"}', values: 0 0 1x8}
    alert_rule_test:
      - {eval_time: 1m, alertname: LogingateNoList}
      - eval_time: 2m
        alertname: LogingateNoList
        exp_alerts:
          - exp_labels: {instance: stuck, severity: critical}
            exp_annotations:
              summary: stuck has no list, and refuses logins.
              description: Its log and its status page say why the source cannot be read.

  - name: an old list, but not one that was never read
    interval: 1m
    input_series:
      - {series: 'logingate_sync_last_success_timestamp_seconds{instance="cut-off"}', values: 60x30}
      - {series: 'logingate_sync_last_success_timestamp_seconds{instance="well"}', values: 0+60x30}
      - {series: 'logingate_sync_last_success_timestamp_seconds{instance="never"}', values: 0x30}
    alert_rule_test:
      - {eval_time: 16m, alertname: LogingateListOld}
      - eval_time: 21m
        alertname: LogingateListOld
        exp_alerts:
          - exp_labels: {instance: cut-off, severity: warning}
            exp_annotations:
              summary: cut-off last read its list 20m 0s ago.
              description: Blocks that were added or removed since then have had no effect.

  - name: a stale list, until it is read again
    interval: 1m
    input_series:
      - {series: 'logingate_list_stale{instance="a"}', values: 0 1 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: LogingateListStale}
      - eval_time: 1m
        alertname: LogingateListStale
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: a has a list older than max_stale, and refuses logins.
              description: Only always_allow is in force until the source can be read.
      - {eval_time: 2m, alertname: LogingateListStale}

  - name: a very wide block, until it is removed
    interval: 1m
    input_series:
      - {series: 'logingate_list_wide_blocks{instance="a"}', values: 0 1 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: LogingateWideBlock}
      - eval_time: 1m
        alertname: LogingateWideBlock
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: a lets strangers log in, by a very wide block or grant.
              description: Its log and its status page name the block. Check the number after the slash.
      - {eval_time: 2m, alertname: LogingateWideBlock}

  - name: a part that has never answered, but not one that was slow to
    interval: 1m
    input_series:
      - {series: 'logingate_part_loaded{instance="a",part="cloudflare"}', values: 0x5}
      - {series: 'logingate_part_loaded{instance="a",part="dns:home.example"}', values: 0 0 0 1x2}
    alert_rule_test:
      - {eval_time: 4m, alertname: LogingatePartMissing}
      - eval_time: 5m
        alertname: LogingatePartMissing
        exp_alerts:
          - exp_labels: {instance: a, part: cloudflare, severity: critical}
            exp_annotations:
              summary: a has never read cloudflare.
              description: It admits no one. If it holds trusted proxies, logins are refused. The status page has the error.

  - name: a feed that keeps failing, even with retries an hour apart, but not one that recovers or is seldom read
    interval: 1m
    input_series:
      - {series: 'logingate_part_failures_total{instance="a",part="cloudflare"}', values: 0x59 6x15 11x16 12x33 13x59 14x59}
      - {series: 'logingate_part_last_success_timestamp_seconds{instance="a",part="cloudflare"}', values: 1x250}
      - {series: 'logingate_part_failures_total{instance="a",part="recovers"}', values: 0x59 3x190}
      - {series: 'logingate_part_last_success_timestamp_seconds{instance="a",part="recovers"}', values: 1x61 3700x188}
      - {series: 'logingate_part_failures_total{instance="a",part="daily"}', values: 0x250}
      - {series: 'logingate_part_last_success_timestamp_seconds{instance="a",part="daily"}', values: 1x250}
    alert_rule_test:
      - {eval_time: 64m, alertname: LogingatePartFailing}
      - eval_time: 65m
        alertname: LogingatePartFailing
        exp_alerts: &failing
          - exp_labels: {instance: a, part: cloudflare, severity: warning}
            exp_annotations:
              summary: a cannot read cloudflare.
              description: Its last good state holds until it is stale. The status page has the error.
      - {eval_time: 230m, alertname: LogingatePartFailing, exp_alerts: *failing}

  - name: a failed reload, but not one that is fixed at once
    interval: 1m
    input_series:
      - {series: 'logingate_config_last_reload_successful{instance="a"}', values: 1 0x5}
      - {series: 'logingate_config_last_reload_successful{instance="b"}', values: 1 0 0 1x3}
    alert_rule_test:
      - eval_time: 6m
        alertname: LogingateReloadFailed
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: a could not reload its config.
              description: The older config is in force, and a restart may fail. The status page has the error.

  - name: a stale part, until it is read again
    interval: 1m
    input_series:
      - {series: 'logingate_part_stale{instance="a",part="cloudflare"}', values: 0 1 0}
    alert_rule_test:
      - {eval_time: 0m, alertname: LogingatePartStale}
      - eval_time: 1m
        alertname: LogingatePartStale
        exp_alerts:
          - exp_labels: {instance: a, part: cloudflare, severity: critical}
            exp_annotations:
              summary: a no longer uses cloudflare, which is too old.
              description: Those whom it admitted, or who come through those proxies, cannot log in.
      - {eval_time: 2m, alertname: LogingatePartStale}

  - name: a switch that is off, but not a gate with no list
    interval: 1m
    input_series:
      - {series: 'logingate_list_enforced{instance="open"}', values: 0x10}
      - {series: 'logingate_list_loaded{instance="open"}', values: 1x10}
      - {series: 'logingate_list_enforced{instance="enforcing"}', values: 1x10}
      - {series: 'logingate_list_loaded{instance="enforcing"}', values: 1x10}
      - {series: 'logingate_list_enforced{instance="empty"}', values: 0x10}
      - {series: 'logingate_list_loaded{instance="empty"}', values: 0x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: LogingateSwitchOff}
      - eval_time: 5m
        alertname: LogingateSwitchOff
        exp_alerts:
          - exp_labels: {instance: open, severity: warning}
            exp_annotations:
              summary: open lets anyone log in.
              description: The account's switch is off. Turn it on, or set always_enforce.

  - name: a surge, with or without a past, but no steady or small rate
    interval: 1m
    input_series:
      - {series: 'logingate_decisions_total{job="surge",outcome="deny"}', values: 0+2x100 230+30x20}
      - {series: 'logingate_decisions_total{job="new",outcome="deny"}', values: _x100 0+20x20}
      - {series: 'logingate_decisions_total{job="scanned",outcome="deny"}', values: 0+100x120}
      - {series: 'logingate_decisions_total{job="small",outcome="deny"}', values: 0x100 5+5x20}
      - {series: 'logingate_decisions_total{job="busy",outcome="allow"}', values: 0x100 900+900x20}
    alert_rule_test:
      - {eval_time: 103m, alertname: LogingateRefusalSurge}
      - eval_time: 115m
        alertname: LogingateRefusalSurge
        exp_alerts:
          - exp_labels: {job: surge, severity: warning}
            exp_annotations:
              summary: surge refuses 30 requests a minute.
              description: An office's address may have changed. The status page shows who is refused.
          - exp_labels: {job: new, severity: warning}
            exp_annotations:
              summary: new refuses 20 requests a minute.
              description: An office's address may have changed. The status page shows who is refused.

  - name: a surge at one site, which a scanned one does not hide
    interval: 1m
    input_series:
      - {series: 'logingate_decisions_total{job="gate",site="git",outcome="deny"}', values: 0+2x100 230+30x20}
      - {series: 'logingate_decisions_total{job="gate",site="wiki",outcome="deny"}', values: 0+100x120}
    alert_rule_test:
      - eval_time: 115m
        alertname: LogingateRefusalSurge
        exp_alerts:
          - exp_labels: {job: gate, site: git, severity: warning}
            exp_annotations:
              summary: gate refuses 30 requests a minute to git.
              description: An office's address may have changed. The status page shows who is refused.

  - name: certificates
    interval: 1m
    input_series:
      - {series: 'logingate_certificate_failing{instance="gate",name="refused"}', values: 1x30}
      - {series: 'logingate_certificate_failing{instance="gate",name="retried"}', values: 1x5 0x25}
      - {series: 'logingate_certificate_expiry_timestamp_seconds{instance="gate",name="refused"}', values: 0x30}
      - {series: 'logingate_certificate_expiry_timestamp_seconds{instance="gate",name="fresh"}', values: 7776000x30}
      - {series: 'logingate_certificate_expiry_timestamp_seconds{instance="gate",name="short"}', values: 86400x5 90000x25}
      - {series: 'logingate_certificate_expiry_timestamp_seconds{instance="gate",name="old"}', values: 86400x30}
    alert_rule_test:
      - eval_time: 25m
        alertname: LogingateCertificateFailing
        exp_alerts:
          - exp_labels: {instance: gate, name: refused, severity: warning}
            exp_annotations:
              summary: gate cannot get a certificate for refused, or has one that is out of date.
              description: Without a valid one, no one can connect. The status page has the error.
      - eval_time: 25m
        alertname: LogingateCertificateExpiring
        exp_alerts:
          - exp_labels: {instance: gate, name: old, severity: critical}
            exp_annotations:
              summary: gate has a certificate for old with under 7 days left.
              description: Renew its file, or see the status page for why ACME has not.

  - name: unguarded logins
    interval: 1m
    input_series:
      - {series: 'logingate_unguarded_logins_total{job="gates",site="git"}', values: 0x5 1x90}
      - {series: 'logingate_unguarded_logins_total{job="gates",site="wiki"}', values: 0x95}
    alert_rule_test:
      - eval_time: 7m
        alertname: LogingateUnguardedLogin
        exp_alerts:
          - exp_labels: {job: gates, site: git, severity: warning}
            exp_annotations:
              summary: gates let in what looks like a login from off the list to git.
              description: No rule covers it. The status page and the log have the rule to add.
      - {eval_time: 90m, alertname: LogingateUnguardedLogin}
