{{- $sqlite := include "logingate.sqlite" . -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "logingate.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "logingate.labels" . | nindent 4 }}
spec:
  replicas: {{ kindIs "invalid" .Values.replicas | ternary (empty $sqlite | ternary 2 1) .Values.replicas }}
  strategy:
    {{- if $sqlite }}
    type: Recreate # one pod at a time has the volume
    {{- else }}
    rollingUpdate: {maxUnavailable: 0}
    {{- end }}
  selector:
    matchLabels: {{- include "logingate.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "logingate.labels" . | nindent 8 }}
      annotations:
        # A new config replaces the pods. A new list does not.
        checksum/config: {{ include "logingate.config" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # the Service would set LOGINGATE_ variables
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: logingate
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag }}"
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [serve]
          env:
            - {name: LOGINGATE_CONFIG, value: /etc/logingate/logingate.yaml}
            - {name: LOGINGATE_LISTEN, value: ":8080"}
            - {name: LOGINGATE_ADMIN_LISTEN, value: ":9090"}
            - {name: LOGINGATE_DATA_DIR, value: /var/lib/logingate}
            {{- with .Values.env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: gate, containerPort: 8080}
            - {name: admin, containerPort: 9090}
          volumeMounts:
            # No subPath: a file mounted alone never sees the ConfigMap change.
            - {name: config, mountPath: /etc/logingate, readOnly: true}
            - {name: data, mountPath: /var/lib/logingate}
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
          {{- if not $sqlite }}
          lifecycle:
            preStop:
              sleep: {seconds: 10} # so that the load balancer lets go first
          {{- end }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
      volumes:
        - name: config
          projected:
            defaultMode: 288 # 0440
            sources:
              - configMap: {name: {{ include "logingate.name" . }}}
              {{- range .Values.secrets }}
              - secret: {name: {{ quote . }}}
              {{- end }}
        - name: data
          {{- if $sqlite }}
          persistentVolumeClaim:
            claimName: {{ .Values.persistence.existingClaim | default (include "logingate.name" .) | quote }}
          {{- else }}
          emptyDir: {}
          {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "logingate.selector" . | nindent 14 }}
      {{- range $key, $value := pick .Values "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
      {{- with $value }}
      {{ $key }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
