# R Shiny, one visitor to each R process. Its links are relative, so the default Path mode serves it.
# It is what `ticketpool create --preset shiny` prints, with POD_NAME added for the app to show.
#
#   On this machine:  ticketpool local manifests/examples/shiny/shiny.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata: { name: shiny }
spec:
  replicas: 0 # The pool makes every Pod, so that an update ends no session.
  selector: { matchLabels: { app: shiny } }
  template:
    metadata: { labels: { app: shiny } }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-shiny:1
          command: [Rscript, -e, "shiny::runApp(host = '$(POD_IP)', port = $(PORT))"]
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports: [{ name: http, containerPort: 8080 }]
          readinessProbe: { httpGet: { path: /, port: http }, periodSeconds: 2, timeoutSeconds: 3 }
          resources: { requests: { cpu: 100m, memory: 256Mi } }
          terminationMessagePolicy: FallbackToLogsOnError # Keeps a crashed app's last lines.
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata: { name: shiny }
spec:
  deploymentRef: { name: shiny }
  spareTickets: 1 # Free slots that are kept warm.
  maxScaledPods: 3 # Beyond these, visitors queue.
  session:
    injectScript: true
    reconnectSeconds: 120 # A session outlives a lost connection for this long.
    activity: Input
  backend: { staticPaths: [/shiny-javascript-, /shiny-css-, /jquery-3.] }
  waitingRoom: { title: Shiny example }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: shiny }
spec:
  podSelector: { matchLabels: { app: shiny } }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ticketpool } }
          podSelector:
            matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
        - podSelector:
            matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
