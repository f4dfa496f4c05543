# JupyterLab, with a fresh Pod for each visitor. The ticket takes the place of Jupyter's token, so whoever
# reaches this pool or its Pods can run code in them: see docs/apps.md before you expose it.
#
#   On this machine:  ticketpool local manifests/examples/jupyterlab/jupyterlab.yaml
#   On a cluster:     build the Dockerfile beside this file, name that image below, and apply this file.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: jupyterlab
spec:
  # With podReuse: Never the Deployment is only a template.
  replicas: 0
  selector:
    matchLabels: { app: jupyterlab }
  template:
    metadata:
      labels: { app: jupyterlab }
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
            # Requests carry the gateway's host name, not the Pod's.
            - --ServerApp.allow_remote_access=True
            # No news feed, no update check, no search of the package index.
            - --LabApp.news_url=None
            - --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate
            - --LabApp.extension_manager=readonly
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            tcpSocket: { port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: 100m, memory: 256Mi }
---
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: jupyterlab
spec:
  deploymentRef: { name: jupyterlab }
  spareTickets: 1
  maxScaledPods: 2
  podReuse: Never
  # To share the port with another app at the root, give each a routing.domain.
  routing: { mode: Cookie, basePath: / }
  # A closed laptop lid should not cost a notebook.
  session: { idleTimeoutSeconds: 600, injectScript: true, reconnectSeconds: 600 }
  waitingRoom: { title: JupyterLab example }
