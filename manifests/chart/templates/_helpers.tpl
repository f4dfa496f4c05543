{{/* These also select the Pods. A Deployment's selector cannot be changed, so neither can they. */}}
{{- define "ticketpool.labels" -}}
app.kubernetes.io/name: ticketpool
app.kubernetes.io/component: operator
{{- end }}

{{- define "ticketpool.metadata" -}}
name: ticketpool
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "ticketpool.labels" . | nindent 2 }}
{{- end }}

{{/* Three quarters of a memory quantity, such as 2Gi or 1500M, in MiB. */}}
{{- define "ticketpool.heapMebibytes" -}}
{{- $unit := kindIs "string" . | ternary (regexFind "[A-Za-z]*$" (toString .)) "" }}
{{- $bytesOf := dict "" 1 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 }}
{{- divf (mulf (toString . | trimSuffix $unit) (get $bytesOf $unit) 0.75) 1048576 | floor | int }}
{{- end }}

{{/* With a weight each rule is a preference, so that a cluster of one node still runs every replica. */}}
{{- define "ticketpool.spreadReplicas" -}}
podAntiAffinity:
  preferredDuringSchedulingIgnoredDuringExecution:
    {{- range $key, $weight := dict "kubernetes.io/hostname" 100 "topology.kubernetes.io/zone" 50 }}
    - weight: {{ $weight }}
      podAffinityTerm:
        topologyKey: {{ $key }}
        labelSelector:
          matchLabels:
            {{- include "ticketpool.labels" $ | nindent 12 }}
    {{- end }}
{{- end }}

{{/* The `from` of a NetworkPolicy's rule, for a list of namespaces. */}}
{{- define "ticketpool.fromNamespaces" -}}
from:
  {{- range . }}
  - namespaceSelector:
      matchLabels:
        kubernetes.io/metadata.name: {{ quote . }}
  {{- end }}
{{- end }}
