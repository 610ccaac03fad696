# The gate that goes with site.conf.
listen: 127.0.0.1:8080
admin_listen: 127.0.0.1:9090
forward_auth: nginx

client_ip:
  trusted_proxies: [127.0.0.1] # nginx
  header: X-Forwarded-For

login:
  routes:
    - path: /login

allowlist:
  file: allowlist.txt
