# Generated from cdk8s/ by `npm run synth`. Do not edit.
pools:
  - apiGroups:
      - ticketpool.dev
    resources:
      - ticketpools
    verbs:
      - get
      - list
      - watch
      - patch
  - apiGroups:
      - ticketpool.dev
    resources:
      - ticketpools/status
    verbs:
      - patch
  - apiGroups:
      - ""
    resources:
      - pods
    verbs:
      - get
      - list
      - watch
      - create
      - patch
      - delete
  - apiGroups:
      - ""
    resources:
      - events
    verbs:
      - create
  - apiGroups:
      - apps
    resources:
      - deployments
    verbs:
      - list
      - watch
  - apiGroups:
      - apps
    resources:
      - replicasets
    verbs:
      - list
      - watch
  - apiGroups:
      - policy
    resources:
      - poddisruptionbudgets
    verbs:
      - list
      - watch
      - create
      - delete
home:
  - apiGroups:
      - coordination.k8s.io
    resources:
      - leases
    verbs:
      - list
      - create
      - patch
      - delete
  - apiGroups:
      - ""
    resources:
      - secrets
    verbs:
      - create
  - apiGroups:
      - ""
    resources:
      - secrets
    resourceNames:
      - ticketpool-peer
    verbs:
      - get
stockRoles:
  view:
    - apiGroups:
        - ticketpool.dev
      resources:
        - ticketpools
      verbs:
        - get
        - list
        - watch
  edit:
    - apiGroups:
        - ticketpool.dev
      resources:
        - ticketpools
      verbs:
        - create
        - update
        - patch
        - delete
        - deletecollection
