# Name this file under rule_files, and scrape each gate's admin_listen.
groups:
  - name: logingate
    rules:
      - alert: LogingateNoList
        expr: logingate_list_loaded == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no list, and refuses logins."
          description: Its log and its status page say why the source cannot be read.

      - alert: LogingateListOld
        expr: time() - (logingate_sync_last_success_timestamp_seconds > 0) > 15 * 60
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} last read its list {{ $value | humanizeDuration }} ago."
          description: Blocks that were added or removed since then have had no effect.

      - alert: LogingateListStale
        expr: logingate_list_stale == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has a list older than max_stale, and refuses logins."
          description: Only always_allow is in force until the source can be read.

      # A part is an included file, feed or name, of the list or of the trusted proxies.
      - alert: LogingatePartMissing
        expr: logingate_part_loaded == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has never read {{ $labels.part }}."
          description: It admits no one. If it holds trusted proxies, logins are refused. The status page has the error.

      # Parts are read at different paces, so age alone says little. The longer
      # window is for feeds, whose retries grow to an hour apart.
      - alert: LogingatePartFailing
        expr: |
          (increase(logingate_part_failures_total[15m]) > 0 unless changes(logingate_part_last_success_timestamp_seconds[15m]) > 0)
          or
          (increase(logingate_part_failures_total[2h]) > 0 unless changes(logingate_part_last_success_timestamp_seconds[2h]) > 0)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot read {{ $labels.part }}."
          description: Its last good state holds until it is stale. The status page has the error.

      - alert: LogingatePartStale
        expr: logingate_part_stale == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} no longer uses {{ $labels.part }}, which is too old."
          description: Those whom it admitted, or who come through those proxies, cannot log in.

      - alert: LogingateReloadFailed
        expr: logingate_config_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} could not reload its config."
          description: The older config is in force, and a restart may fail. The status page has the error.

      - alert: LogingateCertificateFailing
        expr: logingate_certificate_failing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot get a certificate for {{ $labels.name }}, or has one that is out of date."
          description: Without a valid one, no one can connect. The status page has the error.

      # A short-lived certificate is always near its end, but it keeps changing.
      - alert: LogingateCertificateExpiring
        expr: |
          (logingate_certificate_expiry_timestamp_seconds > 0) - time() < 7 * 86400
          unless changes(logingate_certificate_expiry_timestamp_seconds[7d]) > 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has a certificate for {{ $labels.name }} with under 7 days left."
          description: Renew its file, or see the status page for why ACME has not.

      - alert: LogingateSwitchOff
        expr: logingate_list_enforced == 0 and logingate_list_loaded == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lets anyone log in."
          description: The account's switch is off. Turn it on, or set always_enforce.

      - alert: LogingateUnguardedLogin
        expr: sum by (job, site) (increase(logingate_unguarded_logins_total[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.job }} let in what looks like a login from off the list{{ with $labels.site }} to {{ . }}{{ end }}."
          description: No rule covers it. The status page and the log have the rule to add.

      - alert: LogingateWideBlock
        expr: logingate_list_wide_blocks > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} lets strangers log in, by a very wide block or grant."
          description: Its log and its status page name the block. Check the number after the slash.

      # Scanners are refused all day, so a surge is measured against the past.
      - alert: LogingateRefusalSurge
        expr: |
          60 * sum by (job, site) (rate(logingate_decisions_total{outcome="deny"}[5m])) > 10
          unless
          sum by (job, site) (rate(logingate_decisions_total{outcome="deny"}[5m]))
            < 5 * sum by (job, site) (rate(logingate_decisions_total{outcome="deny"}[1h] offset 30m))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.job }} refuses {{ $value | printf "%.0f" }} requests a minute{{ with $labels.site }} to {{ . }}{{ end }}.'
          description: An office's address may have changed. The status page shows who is refused.
