# A site that Envoy serves and logingate guards.
static_resources:
  listeners:
    - name: app
      address:
        socket_address: {address: 0.0.0.0, port_value: 80} # add your TLS here
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: app
                # Without this, X-Forwarded-For is whatever the client sent.
                use_remote_address: true
                stream_idle_timeout: 3600s # long enough for a quiet WebSocket
                upgrade_configs:
                  - upgrade_type: websocket
                route_config:
                  virtual_hosts:
                    - name: app
                      domains: ["*"]
                      routes:
                        # For a rule that needs the body, with forward_auth_body: 64KiB at the gate:
                        # - match: {prefix: /identity/connect/token}
                        #   route: {cluster: app}
                        #   typed_per_filter_config:
                        #     envoy.filters.http.ext_authz:
                        #       "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                        #       check_settings:
                        #         with_request_body: {max_request_bytes: 65536, allow_partial_message: true, pack_as_bytes: true}
                        - match: {prefix: /}
                          route: {cluster: app, timeout: 0s} # by default a reply is cut after 15 s
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      failure_mode_allow: false
                      status_on_error: {code: ServiceUnavailable} # also while the gate has no list
                      # Envoy sends few headers unless told, and a rule may read any.
                      allowed_headers:
                        patterns:
                          - safe_regex: {regex: .+}
                      disallowed_headers:
                        patterns:
                          - exact: connection
                          - exact: upgrade
                      encode_raw_headers: true # or repeated headers are joined
                      # A path_prefix here must also be the gate's forward_auth_prefix.
                      http_service:
                        server_uri: {uri: "http://logingate", cluster: logingate, timeout: 2s}
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: logingate
      load_assignment:
        cluster_name: logingate
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: 127.0.0.1, port_value: 8080}
    # The app listens on loopback only, so that Envoy is the one way in.
    - name: app
      load_assignment:
        cluster_name: app
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: 127.0.0.1, port_value: 3000}
