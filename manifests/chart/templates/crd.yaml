{{- /* The CRD is a template, since Helm never upgrades what lies in a chart's crds/ folder. */}}
{{- if .Values.crd }}
{{- $crd := .Files.Get "generated/crd.yaml" | fromYaml }}
{{- /* Deleting the CRD would delete every pool of the cluster. */}}
{{- $_ := set $crd.metadata "annotations" (dict "helm.sh/resource-policy" "keep") }}
{{ toYaml $crd }}
{{- range $role, $rules := (.Files.Get "generated/permissions.yaml" | fromYaml).stockRoles }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: ticketpool-{{ $role }}
  labels:
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: "true"
rules:
  {{- toYaml $rules | nindent 2 }}
{{- end }}
{{- end }}
