apiVersion: v1
kind: Service
metadata:
  name: {{ include "logingate.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "logingate.labels" . | nindent 4 }}
  {{- with .Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- if ne .Values.service.type "ClusterIP" }}
  externalTrafficPolicy: Local # with Cluster, every visitor seems to be a node
  {{- end }}
  selector: {{- include "logingate.selector" . | nindent 4 }}
  ports:
    - {name: gate, port: {{ .Values.service.port }}, targetPort: gate}
