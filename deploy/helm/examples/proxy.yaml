# Gates as a reverse proxy. Route your Gateway or Ingress to their Service, and
# let only their pods reach the app.
config:
  upstream: http://app:3000
  login: {routes: [/login]}
  allowlist: {file: allowlist.txt}
  client_ip:
    trusted_proxies: [10.244.0.0/16] # your pod network, which the policy below narrows
files:
  allowlist.txt: |
    198.51.100.0/24 # an example: put your office here
networkPolicy:
  from:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: traefik}
