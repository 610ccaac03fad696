# After a change: docker compose restart logingate
tls:
  acme: {email: it@example.com}    # certificates from Let's Encrypt, whose terms this accepts
allowlist:
  always_allow: [198.51.100.0/24]  # an example: put your office here
server:
  host: access.example
  admin_from: [198.51.100.0/24]
sites:
  app:
    hosts: [app.example]
    upstream: http://app:3000
    login: {routes: [/login]}
