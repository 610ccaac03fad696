listen: {{.Addr}}
{{- if .Upstream}}
upstream: http://{{.Upstream}}
{{- else}}
forward_auth: nginx
client_ip:
  trusted_proxies: [127.0.0.1]
{{- end}}
login:
  routes:
    - path: /login
allowlist:
  file: "{{.List}}"
