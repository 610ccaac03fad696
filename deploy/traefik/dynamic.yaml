# A site that Traefik v3 serves and logingate guards. Every router that leads
# to the app must name the logingate middleware, before any that rewrites.
http:
  routers:
    app:
      rule: Host(`app.example`)
      middlewares: [logingate]
      service: app
    # After an upgrade to h2c, later requests would reach the app with no
    # question to the gate. The longer rule wins.
    app-h2c:
      rule: Host(`app.example`) && HeaderRegexp(`Upgrade`, `(?i)h2c`)
      middlewares: [logingate, no-upgrade]
      service: app

  middlewares:
    logingate:
      forwardAuth:
        address: http://127.0.0.1:8080
        # With true, a client behind a trusted load balancer could send its own
        # X-Forwarded-Uri, and the gate would judge that.
        trustForwardHeader: false
    no-upgrade:
      headers:
        customRequestHeaders:
          Upgrade: ""

  services:
    app:
      loadBalancer:
        servers:
          # The app listens on loopback only, so that Traefik is the one way in.
          - url: http://127.0.0.1:3000
