# The gate that answers ingress-nginx, for Kubernetes 1.30 or later.
apiVersion: v1
kind: ConfigMap
metadata:
  name: logingate-allowlist
data:
  allowlist.txt: |
    192.0.2.0/24  # an example: put your office here
    2001:db8::/48 # and its IPv6 network
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: logingate
spec:
  replicas: 2
  selector:
    matchLabels: {app: logingate}
  template:
    metadata:
      labels: {app: logingate}
    spec:
      enableServiceLinks: false # the Service below would set LOGINGATE_ variables
      terminationGracePeriodSeconds: 60
      containers:
        - name: logingate
          image: registry.example/logingate:1.0.0 # built from the Dockerfile
          env:
            - {name: LOGINGATE_LISTEN, value: ":8080"}
            - {name: LOGINGATE_ADMIN_LISTEN, value: ":9090"}
            - {name: LOGINGATE_FORWARD_AUTH, value: nginx}
            # Your pod network. The policy below narrows it to the controller.
            - {name: LOGINGATE_CLIENT_IP_TRUSTED_PROXIES, value: 10.244.0.0/16}
            - {name: LOGINGATE_LOGIN_ROUTES, value: /login}
            - {name: LOGINGATE_ALLOWLIST_FILE, value: /etc/logingate/allowlist.txt}
            # With no usable list, refuse logins but be ready: with no gate to
            # ask, the controller refuses every request.
            - {name: LOGINGATE_ALLOWLIST_START_WITHOUT_LIST, value: "true"}
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9090}
          volumeMounts:
            # No subPath: a file mounted alone never sees the ConfigMap change.
            - {name: allowlist, mountPath: /etc/logingate, readOnly: true}
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
          lifecycle:
            preStop:
              sleep: {seconds: 10} # so that the load balancer lets go first
          resources:
            requests: {cpu: 50m, memory: 32Mi}
            limits: {memory: 256Mi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: allowlist
          configMap: {name: logingate-allowlist}
---
apiVersion: v1
kind: Service
metadata:
  name: logingate
spec:
  selector: {app: logingate}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: logingate
spec:
  podSelector:
    matchLabels: {app: logingate}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8080}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: ingress-nginx}
    # The admin listener shows the list, so only Prometheus may reach it.
    - ports: [{port: 9090}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
