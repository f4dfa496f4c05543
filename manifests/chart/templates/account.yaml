{{- $permissions := .Files.Get "generated/permissions.yaml" | fromYaml }}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
rules:
  {{- if not .Values.allNamespaces }}
  {{- toYaml $permissions.pools | nindent 2 }}
  {{- end }}
  {{- toYaml $permissions.home | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: ticketpool
subjects:
  - kind: ServiceAccount
    name: ticketpool
    namespace: {{ .Release.Namespace | quote }}
{{- if .Values.allNamespaces }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: ticketpool
  labels:
    {{- include "ticketpool.labels" . | nindent 4 }}
rules:
  {{- toYaml $permissions.pools | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: ticketpool
  labels:
    {{- include "ticketpool.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: ticketpool
subjects:
  - kind: ServiceAccount
    name: ticketpool
    namespace: {{ .Release.Namespace | quote }}
{{- end }}
