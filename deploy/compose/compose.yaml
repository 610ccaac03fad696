# The gate as an app's reverse proxy, on Docker Engine 27 or later for Linux.
services:
  logingate:
    build: ../..
    restart: unless-stopped
    ports:
      - "80:8080"
    environment:
      LOGINGATE_UPSTREAM: http://app:3000
      LOGINGATE_LOGIN_ROUTES: /login
      LOGINGATE_ALLOWLIST_FILE: /etc/logingate/allowlist.txt
    volumes:
      # The folder, not the file: a file mounted alone stops changing once an
      # editor replaces it.
      - ./list:/etc/logingate:ro
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 256m
    stop_grace_period: 35s
    depends_on: [app]

  # Your app. It publishes no port, so that the gate is the one way in.
  app:
    image: traefik/whoami:v1.11
    command: [--port, "3000"]
    restart: unless-stopped

networks:
  default:
    # Without this, Docker relays IPv6 visitors over IPv4, and all of them seem
    # to come from the network's gateway.
    enable_ipv6: true
