# ingress-nginx drops the gate's denial page, so this one stands in for it.
apiVersion: v1
kind: ConfigMap
metadata:
  name: logingate-denial
data:
  default.conf: |
    server {
        listen 8080;
        types {}
        default_type text/plain;
        add_header Cache-Control no-store always;
        add_header X-Logingate-Client $http_x_forwarded_for always; # tells "logingate probe" whose page this is
        # The controller also comes here when the app has no ready pod.
        if ($http_x_code != 403) {
            return 503;
        }
        return 403 "You cannot log in from this network.\n\nConnect to an approved network or VPN, or send this to whoever runs the site:\n\nAddress: $http_x_forwarded_for\nTime:    $time_iso8601\n";
    }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: logingate-denial
spec:
  selector:
    matchLabels: {app: logingate-denial}
  template:
    metadata:
      labels: {app: logingate-denial}
    spec:
      containers:
        - name: nginx
          image: nginxinc/nginx-unprivileged:1.28-alpine
          ports:
            - {name: http, containerPort: 8080}
          volumeMounts:
            - {name: config, mountPath: /etc/nginx/conf.d, readOnly: true}
          resources:
            requests: {cpu: 10m, memory: 16Mi}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
      volumes:
        - name: config
          configMap: {name: logingate-denial}
---
apiVersion: v1
kind: Service
metadata:
  name: logingate-denial
spec:
  selector: {app: logingate-denial}
  ports:
    - {name: http, port: 8080, targetPort: http}
