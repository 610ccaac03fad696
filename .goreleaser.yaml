version: 2
project_name: logingate

builds:
  - main: ./cmd/logingate
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags:
      - -s -w -X github.com/logingate/logingate/internal/base/buildinfo.version=v{{ .Version }}
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    wrap_in_directory: true
    files: [README.md, SECURITY.md, config.example.yaml, docs, deploy]

nfpms:
  - formats: [deb]
    maintainer: The logingate project
    homepage: https://github.com/logingate/logingate
    section: net
    description: |-
      Decides who may log in, by network address
      A reverse proxy and forward-auth server that refuses logins from off a
      list of networks, and leaves alone whoever is logged in.
    dependencies: [passwd] # for useradd
    recommends: [ca-certificates]
    contents:
      - src: deploy/systemd/logingate.service
        dst: /usr/lib/systemd/system/logingate.service
      - src: deploy/systemd/logingate-api.service
        dst: /usr/lib/systemd/system/logingate-api.service
      - src: deploy/systemd/logingate.yaml
        dst: /etc/logingate/logingate.yaml
        type: config|noreplace
      - src: deploy/systemd/allowlist.txt
        dst: /etc/logingate/allowlist.txt
        type: config|noreplace
      - src: config.example.yaml
        dst: /usr/share/doc/logingate/config.example.yaml
    scripts:
      postinstall: deploy/debian/postinst
      preremove: deploy/debian/prerm

checksum:
  name_template: checksums.txt

release:
  draft: true
