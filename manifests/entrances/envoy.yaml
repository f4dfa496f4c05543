# Envoy in front of TicketPool: envoy -c envoy.yaml. docs/reference/entrances.md says what to adapt.
static_resources:
  listeners:
    - address:
        socket_address: { address: 0.0.0.0, port_value: 8080 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                '@type': type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: ticketpool
                upgrade_configs: [{ upgrade_type: websocket }]
                # How long a request or a WebSocket may be silent.
                stream_idle_timeout: 3600s
                # Sets X-Forwarded-For and X-Forwarded-Proto from the connection.
                use_remote_address: true
                route_config:
                  # The gateway believes these headers, so they must not be the visitor's.
                  request_headers_to_remove: [x-forwarded-host, x-forwarded-prefix]
                  virtual_hosts:
                    - name: ticketpool
                      domains: ['*']
                      routes:
                        - match: { prefix: / }
                          # By default an answer must be complete within 15 seconds.
                          route: { cluster: ticketpool, timeout: 0s }
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: ticketpool
      connect_timeout: 5s
      # By default Envoy allows 1,024 connections, and each session holds at least one.
      circuit_breakers:
        thresholds: [{ max_connections: 50000, max_requests: 50000, max_pending_requests: 50000 }]
      health_checks:
        - http_health_check: { path: /_ticket/healthz }
          interval: 2s
          no_traffic_interval: 2s
          timeout: 5s
          healthy_threshold: 1
          unhealthy_threshold: 2
          event_log_path: /dev/stdout
      load_assignment:
        cluster_name: ticketpool
        endpoints:
          - lb_endpoints:
              - endpoint: { address: { socket_address: { address: 192.0.2.1, port_value: 9001 } } }
              - endpoint: { address: { socket_address: { address: 192.0.2.2, port_value: 9001 } } }
