# A Prometheus rule file. docs/reference/metrics.md says how to load it, also as a PrometheusRule.
# `namespace` is the operator's, from the scrape; `pool_namespace` is the pool's.
groups:
  - name: ticketpool-operator
    rules:
      - alert: TicketPoolAbsent
        expr: absent(ticketpool_leader)
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: No TicketPool replica is being scraped.
          description: Check the operator's Pods, and that Prometheus reaches their port 9999.

      - alert: TicketPoolHasNoLeader
        expr: sum by (namespace) (ticketpool_leader) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No TicketPool replica leads, so nobody gets a ticket.
          description: Running sessions go on. The operator's log says why it cannot take or renew its Lease.

  - name: ticketpool-pools
    rules:
      - alert: TicketPoolDegraded
        expr: sum by (pool_namespace, pool) (ticketpool_condition{condition="Degraded"}) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The pool {{ $labels.pool_namespace }}/{{ $labels.pool }} is degraded.
          description: '`kubectl describe ticketpool -n {{ $labels.pool_namespace }} {{ $labels.pool }}` gives the reason.'

      # A pool that is scaled to zero has no Pod either, but nobody waits for it.
      - alert: TicketPoolHasNoPod
        expr: >-
          sum by (pool_namespace, pool) (ticketpool_queue_length) > 0
          and sum by (pool_namespace, pool) (ticketpool_ready_pods) == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Visitors wait for {{ $labels.pool_namespace }}/{{ $labels.pool }}, which has no ready Pod.
          description: Look at the pool's conditions and at its Pods' events.

      - alert: TicketPoolAtCapacity
        expr: >-
          sum by (pool_namespace, pool) (ticketpool_queue_length) > 0
          and sum by (pool_namespace, pool) (ticketpool_condition{condition="ScalingLimited"}) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: Visitors wait for {{ $labels.pool_namespace }}/{{ $labels.pool }}, which cannot grow.
          description: Raise maxScaledPods or ticketsPerPod, or set a limit under spec.session.

      - alert: TicketPoolLosesSessions
        expr: sum by (pool_namespace, pool) (increase(ticketpool_tickets_ended_total{reason="pod-lost"}[15m])) > 0
        labels:
          severity: warning
        annotations:
          summary: Visitors of {{ $labels.pool_namespace }}/{{ $labels.pool }} lost their Pod.
          description: A rollout of the Deployment, a failed node or an eviction took a Pod that held tickets.

      - alert: TicketPoolAppUnreachable
        expr: sum by (pool_namespace, pool) (rate(ticketpool_upstream_errors_total[5m])) > 0.1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The Pods of {{ $labels.pool_namespace }}/{{ $labels.pool }} do not answer the gateway.
          description: Check backend.port, the app's log and the namespace's NetworkPolicies.

      - alert: TicketPoolReconcileFails
        expr: sum by (pool_namespace, pool) (rate(ticketpool_reconcile_errors_total[10m])) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The operator keeps failing to update {{ $labels.pool_namespace }}/{{ $labels.pool }}.
          description: The operator's log holds the API server's answer.
