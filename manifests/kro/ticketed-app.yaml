# Defines the kind TicketedApp for kro (https://kro.run). Each one makes the three objects that `ticketpool create` prints.
# Install TicketPool first: kro checks this definition against its CRD.
apiVersion: kro.run/v1alpha1
kind: ResourceGraphDefinition
metadata:
  name: ticketed-app
spec:
  schema:
    apiVersion: v1alpha1
    kind: TicketedApp
    spec:
      image: string | required=true minLength=1
      port: integer | required=true minimum=1 maximum=65535 description="Where the app listens. It gets this as PORT."
      host: string | required=true maxLength=253 pattern="^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$" description="The app's own host name, where it is served at /."
      command: '[]string | default=[] description="What starts the app, in place of the image''s entrypoint."'
      cpu: string | default="100m" description="What each Pod requests."
      memory: string | default="256Mi" description="What each Pod requests."
      maxPods: integer | default=10 minimum=1 maximum=100000
      ticketsPerPod: integer | default=1 minimum=1 maximum=1000
      spareTickets: integer | default=1 minimum=0 maximum=1000000
      signIn: boolean | default=false description="One session for each user, whom your sign-in names in X-Forwarded-Email."
      gatewayPort: integer | default=9001 minimum=1 maximum=65535 description="The pool's port, which the operator's Service must list."
      operatorNamespace: string | default="ticketpool"
    status:
      freeTickets: ${pool.status.freeTickets}
      activeTickets: ${pool.status.activeTickets}
      waiting: ${pool.status.waiting}
    additionalPrinterColumns:
      - { name: Host, type: string, jsonPath: .spec.host }
      - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
      - { name: Free, type: integer, jsonPath: .status.freeTickets }
      - { name: Active, type: integer, jsonPath: .status.activeTickets }
      - { name: Waiting, type: integer, jsonPath: .status.waiting }
      - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
  resources:
    - id: deployment
      template:
        apiVersion: apps/v1
        kind: Deployment
        metadata:
          name: ${schema.metadata.name}
        spec:
          replicas: 0 # The pool makes every Pod, so that an update ends no session.
          selector:
            matchLabels:
              app: ${schema.metadata.name}
          template:
            metadata:
              labels:
                app: ${schema.metadata.name}
            spec:
              automountServiceAccountToken: false
              containers:
                - name: app
                  image: ${schema.spec.image}
                  command: ${schema.spec.command}
                  env:
                    - name: PORT
                      value: ${string(schema.spec.port)}
                    - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
                  ports:
                    - name: http
                      containerPort: ${schema.spec.port}
                  readinessProbe: { tcpSocket: { port: http }, periodSeconds: 2, timeoutSeconds: 3 }
                  resources:
                    requests:
                      cpu: ${schema.spec.cpu}
                      memory: ${schema.spec.memory}
                  terminationMessagePolicy: FallbackToLogsOnError
    - id: policy
      template:
        apiVersion: networking.k8s.io/v1
        kind: NetworkPolicy
        metadata:
          name: ${schema.metadata.name}
        spec:
          podSelector:
            matchLabels:
              app: ${schema.metadata.name}
          policyTypes: [Ingress]
          ingress:
            - from:
                - namespaceSelector:
                    matchLabels:
                      kubernetes.io/metadata.name: ${schema.spec.operatorNamespace}
                  podSelector:
                    matchLabels: { app.kubernetes.io/name: ticketpool, app.kubernetes.io/component: operator }
    - id: pool
      readyWhen:
        # Not `state`, which changes whenever a Pod starts.
        - ${pool.status.conditions.exists(c, c.type == "Ready" && c.status == "True")}
      template:
        apiVersion: ticketpool.dev/v1alpha1
        kind: TicketPool
        metadata:
          # By this reference kro makes the policy first, and keeps it until the pool's last session has ended.
          name: ${policy.metadata.name}
        spec:
          deploymentRef:
            name: ${deployment.metadata.name}
          port: ${schema.spec.gatewayPort}
          ticketsPerPod: ${schema.spec.ticketsPerPod}
          spareTickets: ${schema.spec.spareTickets}
          maxScaledPods: ${schema.spec.maxPods}
          session: { injectScript: true, reconnectSeconds: 120 }
          routing:
            mode: Cookie
            basePath: /
            domain: ${schema.spec.host}
          identity: '${dyn(schema.spec.signIn ? {"header": "X-Forwarded-Email", "groupsHeader": "X-Forwarded-Groups"} : {})}'
