# The gates that go with gateway.yaml:
#   helm install logingate deploy/helm -f deploy/gateway-api/traefik/values.yaml
config:
  forward_auth: traefik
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
