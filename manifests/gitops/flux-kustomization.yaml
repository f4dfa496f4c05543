# A Flux Kustomization that waits for its TicketPools. Copy `wait` and `healthCheckExprs` into your own.
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata:
  name: apps
  namespace: flux-system
spec:
  interval: 10m
  path: ./apps
  prune: true
  sourceRef: { kind: GitRepository, name: flux-system }
  wait: true
  healthCheckExprs:
    - apiVersion: ticketpool.dev/v1alpha1
      kind: TicketPool
      inProgress: status.observedGeneration != metadata.generation
      failed: status.state == 'Degraded'
      # A paused pool is not ready, but it is what its spec asks for.
      current: status.state == 'Paused' || status.conditions.exists(c, c.type == 'Ready' && c.status == 'True')
