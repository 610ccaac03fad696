# The gate as a sidecar in front of an app, for Kubernetes 1.30 or later.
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
  name: app
spec:
  replicas: 2
  selector:
    matchLabels: {app: app}
  template:
    metadata:
      labels: {app: app}
    spec:
      enableServiceLinks: false # a Service named logingate would set LOGINGATE_ variables
      terminationGracePeriodSeconds: 60
      containers:
        - name: logingate
          image: registry.example/logingate:1.0.0 # built from the Dockerfile
          env:
            - {name: LOGINGATE_LISTEN, value: ":8080"}
            - {name: LOGINGATE_ADMIN_LISTEN, value: ":9090"}
            - {name: LOGINGATE_UPSTREAM, value: "http://127.0.0.1:3000"}
            - {name: LOGINGATE_LOGIN_ROUTES, value: /login}
            - {name: LOGINGATE_ALLOWLIST_FILE, value: /etc/logingate/allowlist.txt}
            # With no usable list, refuse logins but be ready: an unready pod
            # would cut off those who are logged in.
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

        # Your app. Have it listen on 127.0.0.1:3000 only, so that the gate is
        # the one way in even where network policies are not enforced.
        - name: app
          image: registry.example/app:1.0.0
          readinessProbe:
            httpGet: {path: /, port: 8080} # through the gate: the kubelet cannot reach loopback
          lifecycle:
            preStop:
              sleep: {seconds: 15} # longer than the gate's
      volumes:
        - name: allowlist
          configMap: {name: logingate-allowlist}
---
apiVersion: v1
kind: Service
metadata:
  name: app
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local # with Cluster, every visitor seems to be a node
  selector: {app: app}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: app
spec:
  podSelector:
    matchLabels: {app: app}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8080}]
    # The admin listener shows the list, so only Prometheus may reach it.
    - ports: [{port: 9090}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
