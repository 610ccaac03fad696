# The config that logingate.service reads. After a change:
#   systemctl reload logingate
listen: ":8080"
admin_listen: 127.0.0.1:9090
upstream: http://127.0.0.1:3000 # on loopback only, so that the gate is the one way in

login:
  routes:
    - path: /login

allowlist:
  file: allowlist.txt
