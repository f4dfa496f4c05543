# Streamlit, with its XSRF and origin checks on. Its links are relative, so the default Path mode serves it.
#
#   On this machine:  ticketpool local manifests/examples/streamlit/streamlit.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamlit
spec:
  replicas: 1
  selector:
    matchLabels: { app: streamlit }
  template:
    metadata:
      labels: { app: streamlit }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-streamlit:1
          command: [streamlit, run, app.py]
          args:
            - --server.address=$(POD_IP)
            - --server.port=$(PORT)
            - --server.headless=true
            - --server.fileWatcherType=none
            - --browser.gatherUsageStats=false
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            httpGet: { path: /_stcore/health, port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 256Mi }
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: streamlit
spec:
  deploymentRef: { name: streamlit }
  spareTickets: 1
  maxScaledPods: 2
  # The session outlives a lost connection of up to two minutes, and the page says what is going on.
  session: { injectScript: true, reconnectSeconds: 120 }
  waitingRoom: { title: Streamlit example }
