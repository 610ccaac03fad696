listen: {{.Addr}}
{{- if .Upstream}}
upstream: http://{{.Upstream}}
{{- else}}
forward_auth: nginx
client_ip:
  trusted_proxies: [127.0.0.1]
{{- end}}
{{- if .Certificate}}
tls:
  cert_file: "{{.Certificate}}"
  key_file: "{{.Certificate}}"
{{- end}}
{{- if .NoFastPath}}
fast_path: false
{{- end}}
login:
  routes:
    - path: /login
{{- if .DataDir}}
data_dir: "{{.DataDir}}"
server: {host: access.test}
{{- else}}
allowlist:
  file: "{{.List}}"
{{- end}}
