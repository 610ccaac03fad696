# The gate that goes with dynamic.yaml.
listen: 127.0.0.1:8080
admin_listen: 127.0.0.1:9090
forward_auth: traefik

client_ip:
  trusted_proxies: [127.0.0.1] # Traefik
  header: X-Forwarded-For

login:
  routes:
    - path: /login

allowlist:
  file: allowlist.txt
