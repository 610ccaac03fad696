# server.yaml with two replicas on PostgreSQL, which guard an app as well.
config:
  server:
    host: access.example
    admin_from: [198.51.100.0/24] # an example: put your office here
    database: postgres://logingate@postgres/logingate
  sites:
    app:
      hosts: [app.example]
      upstream: http://app:3000
      login: {routes: [/login]}
  client_ip:
    trusted_proxies: [10.244.0.0/16] # your pod network, which the policy below narrows
env:
  - name: PGPASSWORD
    valueFrom:
      secretKeyRef: {name: postgres, key: password}
serviceMonitor:
  enabled: true
networkPolicy:
  from:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: traefik}
