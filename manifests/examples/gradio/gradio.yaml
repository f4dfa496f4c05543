# Gradio. Its links are absolute, so it is served at the root.
#
#   On this machine:  ticketpool local manifests/examples/gradio/gradio.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gradio
spec:
  replicas: 1
  selector:
    matchLabels: { app: gradio }
  template:
    metadata:
      labels: { app: gradio }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-gradio:1
          command: [python3, app.py]
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            httpGet: { path: /config, port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 256Mi }
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: gradio
spec:
  deploymentRef: { name: gradio }
  spareTickets: 1
  maxScaledPods: 2
  # To share the port with another app at the root, give each a routing.domain.
  routing: { mode: Cookie, basePath: / }
  # The app holds no connection, so a visitor who reads looks like one who left. The script holds the ticket.
  session: { injectScript: true, reconnectSeconds: 120 }
  waitingRoom: { title: Gradio example }
