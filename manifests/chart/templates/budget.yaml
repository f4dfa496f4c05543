apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "ticketpool.labels" . | nindent 6 }}
