# The gate that goes with envoy.yaml.
listen: 127.0.0.1:8080
admin_listen: 127.0.0.1:9090
forward_auth: envoy

client_ip:
  trusted_proxies: [127.0.0.1] # Envoy
  header: X-Forwarded-For

login:
  routes:
    - path: /login

allowlist:
  file: allowlist.txt
