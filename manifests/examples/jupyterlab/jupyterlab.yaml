# JupyterLab, with a fresh Pod for each visitor. The ticket takes the place of Jupyter's token, so whoever
# reaches this pool or its Pods can run code in them: see docs/reference/apps.md before you expose it.
# It is what `ticketpool create --preset jupyterlab` prints, with POD_NAME added for the app to show.
#
#   On this machine:  ticketpool local manifests/examples/jupyterlab/jupyterlab.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata: { name: jupyterlab }
spec:
  replicas: 0 # The pool makes every Pod, so that an update ends no session.
  selector: { matchLabels: { app: jupyterlab } }
  template:
    metadata: { labels: { app: jupyterlab } }
    spec:
      automountServiceAccountToken: false
      containers:
        - name: app
          image: ticketpool-example-jupyterlab:1
          command: [python3, start.py]
          args:
            - --ip=$(POD_IP)
            - --port=$(PORT)
            - --ServerApp.port_retries=0
            - --no-browser
            - --allow-root
            - --IdentityProvider.token=
            - --ServerApp.allow_remote_access=True
            - --LabApp.news_url=None
            - --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate
            - --LabApp.extension_manager=readonly
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports: [{ name: http, containerPort: 8080 }]
          readinessProbe: { httpGet: { path: /api, port: http }, periodSeconds: 2, timeoutSeconds: 3 }
          resources: { requests: { cpu: 100m, memory: 256Mi } }
          terminationMessagePolicy: FallbackToLogsOnError # Keeps a crashed app's last lines.
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata: { name: jupyterlab }
spec:
  deploymentRef: { name: jupyterlab }
  spareTickets: 1 # Free slots that are kept warm.
  maxScaledPods: 3 # Beyond these, visitors queue.
  session:
    injectScript: true
    reconnectSeconds: 600 # A session outlives a lost connection for this long.
    activity: Input
    idleTimeoutSeconds: 600
  podReuse: Never
  routing: { mode: Cookie, basePath: / }
  backend: { staticPaths: [/static/] }
  waitingRoom: { title: JupyterLab example }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: jupyterlab }
spec:
  podSelector: { matchLabels: { app: jupyterlab } }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: ticketpool } }
          podSelector:
            matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
        - podSelector:
            matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
