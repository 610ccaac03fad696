# The gate's own config, as in docs/configuration.md. It gives the release its
# role: a reverse proxy with upstream, forward auth with forward_auth, and the
# list's server with server. The chart sets listen, admin_listen and data_dir.
# While this is empty, the gate guards /login of http://app:3000 for no one.
config: {}

# Files beside the config, by name, such as allowlist.txt. The gate follows a
# change to a list with no restart.
files: {}

# Secrets of yours, whose keys become files beside the config too.
secrets: []

# Further variables, as in a container, such as PGPASSWORD from a Secret.
env: []

image:
  repository: registry.example/logingate # yours, built from the Dockerfile
  tag: 1.0.0
  pullPolicy: IfNotPresent
imagePullSecrets: []

# 2 if unset. A server on SQLite has 1.
replicas: null

# The volume of a server on SQLite. It outlives the release.
persistence:
  size: 1Gi
  storageClass: ""
  existingClaim: ""

service:
  type: ClusterIP
  port: 8080
  annotations: {}

networkPolicy:
  enabled: true
  # The peers that may reach the gate, or all if it is empty. It must be set
  # beside client_ip.trusted_proxies.
  from: []
  # Those that may reach the admin listener, which shows the list.
  adminFrom:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}

podDisruptionBudget:
  enabled: true

serviceMonitor:
  enabled: false
  labels: {}

resources:
  requests: {cpu: 50m, memory: 64Mi}
  limits: {memory: 256Mi}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
