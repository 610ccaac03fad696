# The gate with HTTPS, its list and its console, on Docker Engine 27 or later
# for Linux. All of it is set in config/logingate.yaml.
services:
  logingate:
    build: ../..
    restart: unless-stopped
    ports:
      - "80:80"
      - "443:443"
    environment:
      LOGINGATE_CONFIG: /etc/logingate/logingate.yaml
      LOGINGATE_LISTEN: "" # or the image's :8080 would outrank the file
    volumes:
      # The folder, not the file: a file mounted alone stops changing once an
      # editor replaces it.
      - ./config:/etc/logingate:ro
      - data:/var/lib/logingate # the certificates and the database
    sysctls:
      net.ipv4.ip_unprivileged_port_start: 0 # the gate is not root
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

volumes:
  data:

networks:
  default:
    # Without this, Docker relays IPv6 visitors over IPv4, and all of them seem
    # to come from the network's gateway.
    enable_ipv6: true
