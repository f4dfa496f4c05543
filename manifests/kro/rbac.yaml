# What kro needs for TicketedApps if it was installed with rbac.mode: aggregation. Its default mode needs nothing.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: kro:ticketed-app
  labels:
    rbac.kro.run/aggregate-to-controller: 'true'
rules:
  - apiGroups: [kro.run]
    resources: [ticketedapps, ticketedapps/status, ticketedapps/finalizers]
    verbs: [get, list, watch, patch, update]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, update, delete]
  - apiGroups: [networking.k8s.io]
    resources: [networkpolicies]
    verbs: [get, list, watch, create, patch, update, delete]
  - apiGroups: [ticketpool.dev]
    resources: [ticketpools]
    verbs: [get, list, watch, create, patch, update, delete]
