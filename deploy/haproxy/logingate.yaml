# The gate that goes with haproxy.cfg.
listen: 127.0.0.1:8080
admin_listen: 127.0.0.1:9090
upstream: http://127.0.0.1:3000 # on loopback only, so that the gate is the one way in

client_ip:
  trusted_proxies: [127.0.0.1] # HAProxy
  proxy_protocol: true

login:
  routes:
    - path: /login

allowlist:
  file: allowlist.txt
