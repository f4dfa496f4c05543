# The objects have fixed names, so a namespace holds one release. docs/reference/installation.md explains each value.

image:
  # No image is published: build the Dockerfile, and name your own.
  repository: ticketpool
  # Empty: the chart's appVersion.
  tag: ''
  # Such as sha256:…. It pins the image, whatever the tag.
  digest: ''
  # Empty: Always for the tag latest, else IfNotPresent.
  pullPolicy: ''
# Such as [{ name: my-registry }].
imagePullSecrets: []

# Serve the pools of every namespace, under a ClusterRole. False: only those of the release's namespace.
allNamespaces: false
# shared: any pool may take any address. strict: a host belongs to the namespace that serves it first.
hostOwnership: shared
# A host whose / lists the listed pools of every host, such as apps.example.org.
directoryHost: ''
# The addresses or ranges of the ingress, whose X-Forwarded-* and identity headers are believed.
trustedProxies: []
logLevel: info
# How long a stopping replica serves its open connections. The Pod's grace period follows it.
drainSeconds: 3600
# The CRD and its additions to the stock view and edit roles. One release of a cluster holds them.
crd: true

replicaCount: 2
# Node.js may use three quarters of the memory limit for its heap.
resources:
  requests:
    cpu: 100m
    memory: 256Mi
  limits:
    memory: 1024Mi
nodeSelector: {}
tolerations: []
# The replicas prefer different nodes and zones, unless this has a podAntiAffinity of its own.
affinity: {}
podAnnotations: {}
priorityClassName: ''

service:
  type: ClusterIP
  # Every port that a pool uses, from 1024 up. The replicas keep them open even with no pool.
  ports: [9001]
  # For a NodePort or LoadBalancer. Local keeps the address of whoever connects from outside.
  externalTrafficPolicy: ''
  annotations: {}
  appProtocol: http

# For the Prometheus Operator, with the labels by which your Prometheus selects them.
serviceMonitor:
  enabled: false
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# Opens the peer port only to the replicas, and the other ports as follows.
networkPolicy:
  enabled: false
  # Who may connect to the pools' ports. Empty: anyone.
  entranceNamespaces: []
  # Who may connect to the admin port. Empty: only the kubelet.
  monitoringNamespaces: [monitoring]
