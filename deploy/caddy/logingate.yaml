# The gate that goes with Caddyfile.
listen: 127.0.0.1:8080
admin_listen: 127.0.0.1:9090
forward_auth: caddy

client_ip:
  trusted_proxies: [127.0.0.1] # Caddy
  header: X-Forwarded-For

login:
  routes:
    - path: /login

allowlist:
  file: allowlist.txt
