{{- /* cdk8s/operator-deployment.ts makes the same object, and gives the reasons for its figures. */}}
{{- /* YAML has lost the ".0" of an unquoted 1.0 by now. A larger number is a build or a date, and has none. */}}
{{- if and (kindIs "float64" .Values.image.tag) (lt (float64 .Values.image.tag) 100.0) }}
{{- fail (printf "image.tag is the number %v, which may have been written as %v.0; put the tag in quotes" .Values.image.tag .Values.image.tag) }}
{{- end }}
{{- $tag := .Values.image.tag | default .Chart.AppVersion }}
{{- if not (kindIs "string" $tag) }}
{{- /* A values file gives a number as a float, and 20270412 would print as 2.0270412e+07. */}}
{{- $tag = int64 $tag | toString }}
{{- end }}
{{- $image := printf "%s:%s" .Values.image.repository $tag }}
{{- with .Values.image.digest }}
{{- $image = printf "%s@%s" $image . }}
{{- end }}
{{- $scrape := dict "prometheus.io/scrape" "true" "prometheus.io/port" "9999" }}
{{- $affinity := include "ticketpool.spreadReplicas" . | fromYaml }}
{{- range $kind, $rules := .Values.affinity }}
{{- $_ := set $affinity $kind $rules }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "ticketpool.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicaCount }}
  selector:
    matchLabels:
      {{- include "ticketpool.labels" . | nindent 6 }}
  strategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
  template:
    metadata:
      labels:
        {{- include "ticketpool.labels" . | nindent 8 }}
      annotations:
        {{- mergeOverwrite $scrape (.Values.podAnnotations | default dict) | toYaml | nindent 8 }}
    spec:
      serviceAccountName: ticketpool
      automountServiceAccountToken: true
      # The preStop pause, the drain, and 20 seconds in which to exit.
      terminationGracePeriodSeconds: {{ add 10 .Values.drainSeconds 20 }}
      securityContext:
        runAsNonRoot: true
      affinity:
        {{- toYaml $affinity | nindent 8 }}
      {{- range $field, $value := pick .Values "imagePullSecrets" "nodeSelector" "tolerations" "priorityClassName" }}
      {{- if $value }}
      {{- dict $field $value | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      containers:
        - name: operator
          image: {{ quote $image }}
          imagePullPolicy: {{ .Values.image.pullPolicy | default (eq $tag "latest" | ternary "Always" "IfNotPresent") }}
          args:
            - run
            - {{ printf "--sidecar-image=%s" $image | quote }}
            {{- if .Values.allNamespaces }}
            - --all-namespaces
            {{- end }}
            {{- if eq .Values.hostOwnership "strict" }}
            - --host-ownership=strict
            {{- end }}
            {{- with .Values.directoryHost }}
            - --directory-host={{ . }}
            {{- end }}
            {{- with .Values.trustedProxies }}
            - {{ join "," . | printf "--trusted-proxies=%s" | quote }}
            {{- end }}
            {{- if ne .Values.logLevel "info" }}
            - --log-level={{ .Values.logLevel }}
            {{- end }}
            - --ports={{ join "," .Values.service.ports }}
            - --drain-seconds={{ .Values.drainSeconds }}
          env:
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.namespace
            {{- with ((.Values.resources).limits).memory }}
            - name: NODE_OPTIONS
              value: --max-old-space-size={{ include "ticketpool.heapMebibytes" . }} --max-semi-space-size=16
            {{- end }}
          ports:
            - { name: admin, containerPort: 9999 }
            - { name: peer, containerPort: 9998 }
          startupProbe:
            httpGet: { path: /healthz, port: 9999 }
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 90
          readinessProbe:
            httpGet: { path: /readyz, port: 9999 }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          livenessProbe:
            httpGet: { path: /healthz, port: 9999 }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          lifecycle:
            preStop:
              exec:
                command: [sleep, "10"]
          {{- with .Values.resources }}
          resources:
            {{- toYaml . | nindent 12 }}
          {{- end }}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
