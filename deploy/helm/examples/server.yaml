# The list's server and its console, on a volume. Route access.example to its
# Service, through a Gateway or Ingress that ends TLS.
config:
  server:
    host: access.example
    admin_from: [198.51.100.0/24] # an example: put your office here
  client_ip:
    trusted_proxies: [10.244.0.0/16] # your pod network, which the policy below narrows
networkPolicy:
  from:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: traefik}
