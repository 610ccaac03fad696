# A gate behind Traefik, with its list in a file: docker compose -f traefik.yaml up -d
services:
  traefik:
    image: traefik:v3.7
    restart: unless-stopped
    command:
      - --entryPoints.web.address=:80
      - --entryPoints.web.transport.respondingTimeouts.readTimeout=1h # by default an upload is cut after 60 s
      - --providers.file.filename=/routes.yaml
    ports:
      - "80:80" # add your TLS here
    configs:
      - {source: routes, target: /routes.yaml}
    depends_on: [logingate]

  logingate:
    build: ../..
    restart: unless-stopped
    environment:
      LOGINGATE_UPSTREAM: http://app:3000
      LOGINGATE_LOGIN_ROUTES: /login
      LOGINGATE_ALLOWLIST_FILE: /etc/logingate/allowlist.txt
      # Traefik's address changes whenever its container is made anew. Trusting
      # the whole network instead would let any container name a client.
      LOGINGATE_CLIENT_IP_TRUSTED_PROXIES: dns:traefik
    volumes:
      - ./list:/etc/logingate:ro # the folder, as in compose.yaml
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 256m
    stop_grace_period: 35s
    depends_on: [app]

  app:
    extends: {file: compose.yaml, service: app}

configs:
  routes:
    content: |
      http:
        routers:
          app: {rule: "PathPrefix(`/`)", service: logingate}
        services:
          logingate:
            loadBalancer:
              servers: [{url: "http://logingate:8080"}]

networks:
  default:
    enable_ipv6: true # as in compose.yaml
