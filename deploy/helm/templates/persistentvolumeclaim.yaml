{{- if and (include "logingate.sqlite" .) (not .Values.persistence.existingClaim) -}}
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: {{ include "logingate.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "logingate.labels" . | nindent 4 }}
  annotations:
    helm.sh/resource-policy: keep # it holds the list and the audit trail
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.persistence.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: {storage: {{ quote .Values.persistence.size }}}
{{- end }}
