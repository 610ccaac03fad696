# An app in the namespace "default" that Traefik v3 serves and logingate guards.
# Traefik runs in the namespace "traefik", with:
#   - the providers kubernetesGateway and kubernetesCRD, and a GatewayClass "traefik";
#   - externalTrafficPolicy: Local on its Service, or every visitor seems to be a node.
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: app
spec:
  gatewayClassName: traefik
  listeners:
    - name: https
      protocol: HTTPS
      port: 8443 # that of Traefik's entry point, and not of its Service
      tls:
        certificateRefs: [{name: app-tls}]
---
# Every rule that leads to the app must name the logingate middleware first.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: app
spec:
  parentRefs: [{name: app}]
  hostnames: [app.example]
  rules:
    - filters:
        - type: ExtensionRef
          extensionRef: {group: traefik.io, kind: Middleware, name: logingate}
      backendRefs: [{name: app, port: 3000}]
    # After an upgrade to h2c, later requests would reach the app with no auth request.
    - matches:
        - headers: [{type: RegularExpression, name: Upgrade, value: "(?i)h2c"}]
      filters:
        - type: ExtensionRef
          extensionRef: {group: traefik.io, kind: Middleware, name: logingate}
        - type: RequestHeaderModifier
          requestHeaderModifier: {remove: [Upgrade]}
      backendRefs: [{name: app, port: 3000}]
---
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata:
  name: logingate
spec:
  chain:
    middlewares: [{name: logingate-blank}, {name: logingate-ask}, {name: logingate-hide}]
---
# Behind a trusted balancer a visitor could send these, and the gate would judge
# them in place of the real request.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata:
  name: logingate-blank
spec:
  headers:
    customRequestHeaders: {X-Forwarded-Host: "", X-Forwarded-Method: "", X-Forwarded-Uri: ""}
---
# Set no authRequestHeaders: rules read headers, and self-service reads Cookie.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata:
  name: logingate-ask
spec:
  forwardAuth:
    address: http://logingate.default.svc:8080 # with sites, add /site/NAME
    trustForwardHeader: true # or a balancer is taken for the client
---
# The header of client_ip.proof, if you have one, is for the gate alone.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata:
  name: logingate-hide
spec:
  headers:
    customRequestHeaders: {X-Origin-Secret: ""}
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
            matchLabels: {kubernetes.io/metadata.name: traefik}
