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

      - alert: LogingateSwitchOff
        expr: logingate_list_enforced == 0 and logingate_list_loaded == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lets anyone log in."
          description: The account's switch is off. Turn it on, or set always_enforce.

      # Scanners are refused all day, so a surge is measured against the past.
      - alert: LogingateRefusalSurge
        expr: |
          60 * sum by (job) (rate(logingate_decisions_total{outcome="deny"}[5m])) > 10
          unless
          sum by (job) (rate(logingate_decisions_total{outcome="deny"}[5m]))
            < 5 * sum by (job) (rate(logingate_decisions_total{outcome="deny"}[1h] offset 30m))
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.job }} refuses {{ $value | printf "%.0f" }} requests a minute.'
          description: An office's address may have changed. The status page shows who is refused.
