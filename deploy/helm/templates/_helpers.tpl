{{/* The name of every object. It leaves room for a suffix. */}}
{{- define "logingate.name" -}}
{{- ternary .Release.Name (print .Release.Name "-logingate") (contains "logingate" .Release.Name) | trunc 57 | trimSuffix "-" -}}
{{- end }}

{{- define "logingate.selector" -}}
app.kubernetes.io/name: logingate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "logingate.labels" -}}
{{ include "logingate.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version }}
{{- end }}

{{/* "true" for a server that names no PostgreSQL, and otherwise empty. */}}
{{- define "logingate.sqlite" -}}
{{- $database := (.Values.config.server | default dict).database }}
{{- range .Values.env }}
  {{- if eq .name "LOGINGATE_SERVER_DATABASE" }}{{ $database = true }}{{ end }}
{{- end }}
{{- if and .Values.config.server (not $database) }}true{{ end }}
{{- end }}

{{/* The gate's config file. */}}
{{- define "logingate.config" -}}
{{- $config := deepCopy .Values.config | default (dict
      "upstream" "http://app:3000"
      "login" (dict "routes" (list "/login"))
      "allowlist" (dict "always_allow" (list "192.0.2.0/24"))) }}
{{- /* A gate with no list refuses logins. One that is not ready cuts off sessions too. */}}
{{- $list := $config.allowlist | default dict }}
{{- if not (or $config.server (hasKey $list "start_without_list")) }}
  {{- $_ := set $config "allowlist" (set $list "start_without_list" true) }}
{{- end }}
{{- toYaml $config }}
{{- end }}

{{/* The mistakes that the schema cannot put in words. */}}
{{- define "logingate.check" -}}
{{- $config := .Values.config }}
{{- range list "listen" "admin_listen" "http_listen" "data_dir" }}
  {{- if hasKey $config . }}
    {{- fail (printf "config.%s: the chart chooses the pod's ports and folders: remove this, and see service and persistence" .) }}
  {{- end }}
{{- end }}
{{- if hasKey ($config.tls | default dict) "acme" }}
  {{- fail "config.tls.acme is for one instance: end TLS at your Gateway, or name a certificate's Secret in secrets and set config.tls.cert_file" }}
{{- end }}
{{- if regexMatch "://[^/@]*:[^/@]*@|[?&]password=" (($config.server | default dict).database | default "") }}
  {{- fail "config.server.database holds a password, which a ConfigMap would show: give PGPASSWORD in env, from a Secret" }}
{{- end }}
{{- if and (include "logingate.sqlite" .) (gt (int .Values.replicas) 1) }}
  {{- fail "replicas: a server on SQLite has one: remove this, or set config.server.database" }}
{{- end }}
{{- if and ($config.client_ip | default dict).trusted_proxies .Values.networkPolicy.enabled (not .Values.networkPolicy.from) }}
  {{- fail "networkPolicy.from is empty, so any pod within config.client_ip.trusted_proxies could name a client: give your front proxy's namespace" }}
{{- end }}
{{- end }}
