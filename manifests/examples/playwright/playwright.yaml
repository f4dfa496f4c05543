# A fresh Chromium for each Playwright client: chromium.connect('ws://<gateway>/playwright/').
#
# Whoever reaches this pool can run a browser inside your cluster, and through it call whatever its Pods can call.
# Keep it off the internet, and limit its Pods' egress with a NetworkPolicy.
#
#   On this machine:  ticketpool local manifests/examples/playwright/playwright.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: playwright
spec:
  # With podReuse: Never, only the pool's own Pods serve.
  replicas: 0
  selector:
    matchLabels: { app: playwright }
  template:
    metadata:
      labels: { app: playwright }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-playwright:1
          command: [node, server.mjs]
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            tcpSocket: { port: http }
            periodSeconds: 1
          resources:
            requests: { cpu: 500m, memory: 512Mi }
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: playwright
spec:
  deploymentRef: { name: playwright }
  routing: { mode: Connection }
  podReuse: Never
  spareTickets: 1
  maxScaledPods: 3
  # A client that hangs must not keep its browser for ever.
  session: { maxLifetimeSeconds: 3600 }
