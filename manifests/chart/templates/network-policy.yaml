{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "ticketpool.labels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports:
        {{- range .Values.service.ports }}
        - port: {{ . }}
        {{- end }}
      {{- with .Values.networkPolicy.entranceNamespaces }}
      {{- include "ticketpool.fromNamespaces" . | nindent 6 }}
      {{- end }}
    - ports:
        - port: 9998
      from:
        - podSelector:
            matchLabels:
              {{- include "ticketpool.labels" . | nindent 14 }}
    {{- with .Values.networkPolicy.monitoringNamespaces }}
    - ports:
        - port: 9999
      {{- include "ticketpool.fromNamespaces" . | nindent 6 }}
    {{- end }}
{{- end }}
