# Goes beside dynamic.yaml, in a file provider's directory, for a rule that needs
# the body. Only this route's bodies are held back and shown to the gate.
http:
  routers:
    app-body:
      rule: Host(`app.example`) && PathPrefix(`/identity/connect/token`)
      middlewares: [logingate-blank, logingate-ask-body, logingate-hide, no-upgrade]
      service: app

  middlewares:
    logingate-ask-body:
      forwardAuth:
        address: http://127.0.0.1:8080
        trustForwardHeader: true
        forwardBody: true
        maxBodySize: 65536 # the gate has forward_auth_body: 64KiB
