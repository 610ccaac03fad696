{{- include "logingate.check" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "logingate.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "logingate.labels" . | nindent 4 }}
data:
  logingate.yaml: | {{- include "logingate.config" . | nindent 4 }}
  {{- with .Values.files }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
