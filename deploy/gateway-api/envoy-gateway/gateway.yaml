# An app that Envoy Gateway serves and logingate guards. Its Envoys run in the
# namespace "envoy-gateway-system", and keep the visitor's address by default.
apiVersion: gateway.networking.k8s.io/v1
kind: GatewayClass
metadata:
  name: envoy
spec:
  controllerName: gateway.envoyproxy.io/gatewayclass-controller
---
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: app
spec:
  gatewayClassName: envoy
  listeners:
    - name: https
      protocol: HTTPS
      port: 443
      tls:
        certificateRefs: [{name: app-tls}]
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: app
spec:
  parentRefs: [{name: app}]
  hostnames: [app.example]
  rules:
    - backendRefs: [{name: app, port: 3000}]
      timeouts: {request: 0s} # by default a reply is cut after 15 s
---
# It covers every route of the Gateway, but a route's own SecurityPolicy takes
# its place: repeat extAuth there.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata:
  name: logingate
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: app}
  extAuth:
    failOpen: false
    statusOnError: 503 # also while the gate has no list
    http:
      backendRefs: [{name: logingate, port: 8080}]
    # A header that is missing here can hide a login. After a change to the rules,
    # add those that "logingate check" prints. Self-service needs the last six.
    headersToExtAuth:
      - X-Forwarded-For
      - X-Original-URL
      - X-Original-URI
      - X-Rewrite-URL
      - REQUEST_URI
      - PATH_INFO
      - SCRIPT_NAME
      - X-Script-Name
      - X-Forwarded-Script-Name
      - X-Traversal-Path
      - X-Vhm-Root
      - X-Forwarded-Prefix
      - Accept
      - User-Agent
      - Cookie
      - Referer
      - Sec-Fetch-Dest
      - Sec-Fetch-Mode
      - Sec-Fetch-Site
      - X-Forwarded-Proto
---
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: ClientTrafficPolicy
metadata:
  name: app
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: app}
  headers:
    withUnderscoresAction: RejectRequest # the gate would not see X_Original_URL
  timeout:
    http: {streamIdleTimeout: 1h} # long enough for a quiet WebSocket
---
# Your app.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: app
spec:
  selector:
    matchLabels: {app: app}
  template:
    metadata:
      labels: {app: app}
    spec:
      containers:
        - name: app
          image: traefik/whoami:v1.11
          args: [--port, "3000"]
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
---
apiVersion: v1
kind: Service
metadata:
  name: app
spec:
  selector: {app: app}
  ports:
    - {name: http, port: 3000}
---
# The gateway is the one way in.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: app
spec:
  podSelector:
    matchLabels: {app: app}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: envoy-gateway-system}
