# Dash. Its links are absolute, so it is served at the root. To share the port, give it a routing.domain.
# It is what `ticketpool create --preset dash` prints, with POD_NAME added for the app to show.
#
#   On this machine:  ticketpool local manifests/examples/dash/dash.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata: { name: dash }
spec:
  replicas: 0 # The pool makes every Pod, so that an update ends no session.
  selector: { matchLabels: { app: dash } }
  template:
    metadata: { labels: { app: dash } }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-dash:1
          command: [python3, app.py]
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - { name: HOST, value: $(POD_IP) }
          ports: [{ name: http, containerPort: 8080 }]
          readinessProbe:
            httpGet: { path: /_dash-layout, port: http }
            periodSeconds: 2
            timeoutSeconds: 3
          resources: { requests: { cpu: 100m, memory: 256Mi } }
          terminationMessagePolicy: FallbackToLogsOnError # Keeps a crashed app's last lines.
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata: { name: dash }
spec:
  deploymentRef: { name: dash }
  spareTickets: 1 # Free slots that are kept warm.
  maxScaledPods: 3 # Beyond these, visitors queue.
  session:
    injectScript: true
    reconnectSeconds: 120 # A session outlives a lost connection for this long.
    activity: Input
  routing: { mode: Cookie, basePath: / }
  backend: { staticPaths: [/_dash-component-suites/] }
  waitingRoom: { title: Dash example }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: dash }
spec:
  podSelector: { matchLabels: { app: dash } }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ticketpool } }
          podSelector:
            matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
        - podSelector:
            matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
