{{- if .Values.podDisruptionBudget.enabled -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "logingate.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "logingate.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "logingate.selector" . | nindent 6 }}
{{- end }}
