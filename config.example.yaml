# An example config for logingate: logingate serve --config config.example.yaml
#
# Every key is here. One that is commented out shows its default, or else an
# example. Paths are relative to this file. docs/configuration.md has the details.

# Where visitors, or a front proxy, connect: HOST:PORT or unix:PATH.
listen: 127.0.0.1:8080

# /healthz, /readyz, /metrics and the status page. Keep it from visitors.
# There is none unless this is set.
admin_listen: 127.0.0.1:9090

# Be a reverse proxy for this app: http://, https://, h2c:// or unix:PATH ...
upstream: http://127.0.0.1:3000
# upstream_host: app.internal    # the Host to send; by default, the visitor's
# upstream_ca_file: ca.pem       # for https://; by default, the system's roots
# upstream_server_name: app.internal         # the name that its certificate must have
# upstream_keep_headers: [X-Forwarded-User]  # further headers to pass on from trusted proxies

# ... or, in place of upstream, answer a front proxy: nginx, caddy, traefik or envoy.
# forward_auth: nginx
# forward_auth_prefix: /authz    # for envoy: what it puts before the path
# forward_auth_body: 64KiB       # for traefik and envoy: the most of a body that they forward

# "report" lets everything through, and logs and counts what "enforce" would refuse.
mode: enforce

# hosts: [app.example]           # by default, every host
# data_dir: /var/lib/logingate   # certificates and the database
# site_name: default             # in the log, in reports and in grants
# public_scheme: https           # what visitors use, where no trusted header says so
# fast_path: true                # false: every connection goes to Go's net/http
# log_level: info                # debug, info, warn or error
# pprof: false                   # true: serve /debug/pprof/ on admin_listen

# Serve HTTPS. Renewed files are picked up without a restart. With a list of
# each, the name that the client asks for picks the certificate.
# http_listen: off               # redirects to HTTPS; ":80" if tls.acme listens on 443
# tls:
#   acme:                        # order certificates for the hosts; accepts the CA's terms
#     email: it@example.com
#     directory: https://ca.example/acme/directory  # default: Let's Encrypt
#     ca_file: ca.crt
#   cert_file: tls.crt
#   key_file: tls.key

client_ip:
  # The proxies in front of the gate. With none, the peer is the client and every
  # header is ignored. "unix" stands for any peer on a Unix socket.
  trusted_proxies: []
  # The one header in which they name the client: X-Forwarded-For, Forwarded,
  # or one that holds a single address, such as True-Client-IP.
  header: X-Forwarded-For
  # Or they name it in a PROXY protocol header, version 1 or 2.
  proxy_protocol: false
  # A CDN's addresses are shared by all its customers, so have it send a secret.
  # proof:
  #   header: X-Origin-Secret
  #   secret_file: origin.key

# "login: none" says that the app has no login to guard.
login:
  # presets: [wordpress]         # see docs/presets.md
  # preset_base: /               # where the presets' app is mounted
  # preset_base_only: false      # true: the presets hold there alone
  routes:
    # A path covers what is below it too, in every spelling.
    - path: /login
    # Each further field narrows a route. A * stands for one segment, and ** for any number.
    - path: /realms/*/token
      methods: [POST]
      params: {grant_type: password}
    # - {path: /admin, host: sso.example}       # safe only if the app tells hosts apart
    # - {path: /, headers: [XAuthorization]}    # a login if one of these is present
  except: [/login/help]
  # basic_auth: true             # Basic credentials on any path are a login
  # max_body: 1MiB               # the most that is read to look for params

# Close every path to strangers, not only the logins: see docs/pass.md.
# pass:
#   key_file: pass.key           # from "logingate pass keygen pass.key"
#   lifetime: 12h
#   public: [/health]

# What a refused visitor is told.
# denial:
#   message: Connect to the VPN and try again.
#   contact: mailto:it@example.com
#   template_file: denial.html   # a page of your own

allowlist:
  # At most one source. With none, always_allow and include are the list.
  # file: allowlist.txt
  # akamai:                      # Akamai's API, or that of "logingate api serve"
  #   edgerc: ~/.edgerc
  #   section: default
  #   api_version: v3
  #   ca_file: api.crt

  # Networks for emergencies, in force whatever the source says or fails to say.
  always_allow: [198.51.100.0/24, "2001:db8:a::/48"]

  # Added to the source's list. trusted_proxies takes these forms too, and a CDN
  # by name: cloudflare, cloudfront, fastly or akamai.
  # include:
  #   - 192.0.2.0/28
  #   - dns:home.example
  #   - file:vpn.txt
  #   - https://lists.example/offices.txt
  #   - {url: https://lists.example/ranges.json, select: ["prefixes.#.ip_prefix"], interval: 1h}

  # always_enforce: false        # true: ignore the account's off switch
  # interval: 30s                # between reads of the API
  # max_stale: 0s                # refuse logins this long after the last good read; 0s: never
  # cache_file: allowlist.cache  # lets the gate restart while the source is down
  # start_without_list: false    # true: start and be ready with no list, refusing only logins
  # resolver: 192.0.2.53:53      # for dns: entries; by default, the system's
  # report: true                 # tell logingate's own server of logins and refusals

# Be the list's server too, with its console, in place of allowlist.file or akamai.
# server:
#   host: access.example         # HOST or HOST:PORT, as people type it
#   admin_from: [198.51.100.0/24]                # may manage the list from off it
#   database: postgres://logingate@db/logingate  # by default, SQLite in data_dir
#   oidc:                        # see docs/providers.md
#     issuer: https://id.example
#     client_id: logingate
#     secret_file: oidc.secret
#     admins: [it]               # groups, and verified addresses
#     helpdesk: [support]
#     viewers: [auditor@example.com]
#     groups_claim: groups
#     scopes: [email, profile]
#     second_factor: [mfa]       # values of amr or acr; or assumed
#   self_service:                # see docs/self-service.md
#     - {who: [staff], for: 12h, network_for: 1h}
#     - {who: [contractors], sites: [shop], for: 4h, approve: true}
#   site_hosts: {shop: [shop.example]}           # other gates' sites
#   webhooks:                    # see docs/webhooks.md
#     - {url_file: chat.url, format: slack, events: ["grant.*"]}
#     - {url: https://siem.example/in, secret_file: hook.key}

# For several apps, in place of upstream and login above: see docs/sites.md.
# sites:
#   git:
#     hosts: [git.example, "*.git.example"]
#     upstream: http://127.0.0.1:3000
#     login: {presets: [gitea]}
#     include: [file:contractors.txt]
#     own_list: false
#   wiki:
#     hosts: [wiki.example]
#     upstream: http://127.0.0.1:3001
#     login: {presets: [dokuwiki]}
#     mode: report
