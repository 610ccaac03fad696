# Traefik's static config. The site is in dynamic.yaml.
entryPoints:
  web:
    address: ":80" # add your TLS here

providers:
  file:
    filename: /etc/traefik/dynamic.yaml
