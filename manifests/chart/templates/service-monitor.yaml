{{- if .Values.serviceMonitor.enabled }}
apiVersion: v1
kind: Service
metadata:
  name: ticketpool-metrics
  namespace: {{ .Release.Namespace | quote }}
  labels:
    app.kubernetes.io/name: ticketpool
    app.kubernetes.io/component: metrics
spec:
  type: ClusterIP
  clusterIP: None
  # A draining replica is unready, and still has figures to report.
  publishNotReadyAddresses: true
  selector:
    {{- include "ticketpool.labels" . | nindent 4 }}
  ports:
    - { name: admin, port: 9999 }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "ticketpool.metadata" . | fromYaml | merge (pick .Values.serviceMonitor "labels" | deepCopy) | toYaml | nindent 2 }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: ticketpool
      app.kubernetes.io/component: metrics
  endpoints:
    - { port: admin, path: /metrics }
{{- end }}
