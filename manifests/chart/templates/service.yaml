apiVersion: v1
kind: Service
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
  {{- with .Values.service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ .Values.service.type }}
  {{- with .Values.service.externalTrafficPolicy }}
  {{- if eq $.Values.service.type "ClusterIP" }}
  {{- fail "service.externalTrafficPolicy needs a service.type of NodePort or LoadBalancer" }}
  {{- end }}
  externalTrafficPolicy: {{ . }}
  {{- end }}
  selector:
    {{- include "ticketpool.labels" . | nindent 4 }}
  ports:
    {{- range .Values.service.ports }}
    - name: http-{{ . }}
      port: {{ . }}
      targetPort: {{ . }}
      {{- with $.Values.service.appProtocol }}
      appProtocol: {{ quote . }}
      {{- end }}
    {{- end }}
