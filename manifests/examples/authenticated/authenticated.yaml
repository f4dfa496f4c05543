# An app for the signed-in members of a group, with one session for each. nginx.conf, beside this file, does the
# job of the two Ingresses with a plain nginx. For any other Ingress controller, see docs/guides/tutorial.md.
#
# Apply it in the operator's namespace. It needs:
#   - the operator installed with --trusted-proxies set to the ingress controller's addresses;
#   - ingress-nginx, your host in place of app.example.org, and its certificate in the Secret greeter-tls;
#   - oauth2-proxy behind a Service of that name, run with
#     --reverse-proxy --set-xauthrequest --skip-provider-button --session-cookie-minimal
#     and a scope with which your identity provider names the user's groups.
apiVersion: ticketpool.dev/v1alpha1
kind: TicketPool
metadata:
  name: greeter
spec:
  deploymentRef: { name: greeter }
  spareTickets: 1
  maxScaledPods: 4
  identity:
    header: X-Auth-Request-Email
    groupsHeader: X-Auth-Request-Groups
    allowGroups: [staff]
  # The domain keeps out requests that came through another host's Ingress, where a visitor could set the header.
  routing: { mode: Cookie, domain: app.example.org, basePath: / }
  session:
    idleTimeoutSeconds: 300
    maxLifetimeSeconds: 28800
  waitingRoom: { title: Signed-in example }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: greeter
spec:
  replicas: 1
  selector:
    matchLabels: { app: greeter }
  template:
    metadata:
      labels: { app: greeter }
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000 # On OpenShift, remove this line: it picks the user itself.
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: app
          image: node:24-alpine
          command:
            - node
            - -e
            - |
              const { PORT, POD_IP, POD_NAME } = process.env;
              process.on('SIGTERM', () => process.exit());
              // Many groups, and the cookies that hold them, exceed the 16 KB that Node.js takes by default.
              require('node:http').createServer({ maxHeaderSize: 65536 }, ({ headers }, response) => {
                response.setHeader('content-type', 'text/plain; charset=utf-8');
                response.end(`Hello, ${headers['x-auth-request-email']}. Your Pod is ${POD_NAME}.`, 'latin1');
              }).listen(Number(PORT), POD_IP);
          env:
            - { name: PORT, value: '8080' }
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
          ports:
            - { name: http, containerPort: 8080 }
          readinessProbe:
            tcpSocket: { port: http }
            periodSeconds: 2
          resources:
            requests: { cpu: 10m, memory: 32Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: greeter
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://oauth2-proxy.ticketpool.svc.cluster.local:4180/oauth2/auth
    nginx.ingress.kubernetes.io/auth-signin: https://$host/oauth2/start?rd=$escaped_request_uri
    # Takes the place of whatever the visitor sent under these names.
    nginx.ingress.kubernetes.io/auth-response-headers: X-Auth-Request-Email,X-Auth-Request-Groups
    # For users with many groups.
    nginx.ingress.kubernetes.io/proxy-buffer-size: 32k
    # For quiet WebSockets, streams and large uploads.
    nginx.ingress.kubernetes.io/proxy-read-timeout: '86400'
    nginx.ingress.kubernetes.io/proxy-send-timeout: '86400'
    nginx.ingress.kubernetes.io/proxy-body-size: '0'
    nginx.ingress.kubernetes.io/proxy-buffering: 'off'
    nginx.ingress.kubernetes.io/proxy-request-buffering: 'off'
spec:
  ingressClassName: nginx
  tls:
    - { hosts: [app.example.org], secretName: greeter-tls }
  rules:
    - host: app.example.org
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: ticketpool, port: { number: 9001 } }
---
# The sign-in pages, which must be open to those who have not signed in.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: greeter-sign-in
  annotations:
    nginx.ingress.kubernetes.io/proxy-buffer-size: 32k
spec:
  ingressClassName: nginx
  tls:
    - { hosts: [app.example.org], secretName: greeter-tls }
  rules:
    - host: app.example.org
      http:
        paths:
          - path: /oauth2
            pathType: Prefix
            backend:
              service: { name: oauth2-proxy, port: { number: 4180 } }
---
# The app believes the header, so only the gateway may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: greeter
spec:
  podSelector:
    matchLabels: { app: greeter }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: ticketpool
              app.kubernetes.io/component: operator
