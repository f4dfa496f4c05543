# R Shiny, one visitor to each R process. Its links are relative, so the default Path mode serves it.
#
#   On this machine:  ticketpool local manifests/examples/shiny/shiny.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shiny
spec:
  replicas: 1
  selector:
    matchLabels: { app: shiny }
  template:
    metadata:
      labels: { app: shiny }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-shiny:1
          command: [Rscript, -e]
          args: ["shiny::runApp(host = '$(POD_IP)', port = $(PORT))"]
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            httpGet: { path: /, port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 256Mi }
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: shiny
spec:
  deploymentRef: { name: shiny }
  spareTickets: 1
  maxScaledPods: 2
  # The session outlives a lost connection of up to two minutes, and the page says what is going on.
  session: { injectScript: true, reconnectSeconds: 120 }
  waitingRoom: { title: Shiny example }
