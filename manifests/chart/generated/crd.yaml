# Generated from cdk8s/ by `npm run synth`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ticketpools.ticketpool.dev
spec:
  group: ticketpool.dev
  scope: Namespaced
  names:
    kind: TicketPool
    listKind: TicketPoolList
    plural: ticketpools
    singular: ticketpool
    shortNames:
      - tp
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: State
          type: string
          description: The conditions in one word.
          jsonPath: .status.state
        - name: Free
          type: integer
          description: Slots that could be granted now.
          jsonPath: .status.freeTickets
        - name: Users
          type: integer
          description: Tickets that visitors hold.
          jsonPath: .status.activeTickets
        - name: Waiting
          type: integer
          description: Visitors who are present in the queue and have no offer yet.
          jsonPath: .status.waiting
        - name: Pods
          type: integer
          description: Ready Pods, base and scaled.
          jsonPath: .status.readyPods
        - name: Scaled
          type: integer
          description: Pods that the pool made, starting and draining ones included.
          jsonPath: .status.scaledPods
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Window
          type: string
          priority: 1
          jsonPath: .status.window.name
        - name: Starts
          type: string
          priority: 1
          jsonPath: .status.window.start
        - name: Tickets
          type: integer
          priority: 1
          jsonPath: .status.window.tickets
        - name: Outdated
          type: integer
          priority: 1
          jsonPath: .status.outdatedPods
        - name: Reason
          type: string
          priority: 1
          jsonPath: .status.conditions[?(@.type=="Degraded")].reason
      schema:
        openAPIV3Schema:
          type: object
          description: A TicketPool gives each visitor of a Deployment's app an exclusive slot on a Pod, or a place in a queue, and adds and removes Pods to keep slots spare.
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              type: object
              description: What the pool serves, and how. Every field can be changed on a live pool; no change but maintenance ends a ticket.
              required:
                - deploymentRef
              properties:
                deploymentRef:
                  type: object
                  description: The Deployment whose Pods serve visitors, and whose template scaled Pods copy. It is read, never written, and may appear after the pool.
                  required:
                    - name
                  properties:
                    name:
                      type: string
                      description: The Deployment's name, in the pool's namespace.
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                podSelector:
                  type: object
                  description: "Selects further base Pods in the pool's namespace, beside the Deployment's: a second version, or single Pods."
                  properties:
                    matchLabels:
                      type: object
                      description: Labels that a Pod must carry.
                      maxProperties: 64
                      additionalProperties:
                        type: string
                        description: A label's value.
                        maxLength: 63
                        pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                    matchExpressions:
                      type: array
                      description: Requirements that a Pod's labels must all meet.
                      maxItems: 64
                      items:
                        type: object
                        required:
                          - key
                          - operator
                        properties:
                          key:
                            type: string
                            description: The label's key.
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                          operator:
                            type: string
                            description: How the label relates to the values.
                            enum:
                              - In
                              - NotIn
                              - Exists
                              - DoesNotExist
                          values:
                            type: array
                            description: The values, for In and NotIn.
                            maxItems: 256
                            items:
                              type: string
                              description: A label's value.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                appName:
                  type: string
                  description: "The pool's name in addresses and metrics. Unset: the TicketPool's own name."
                  maxLength: 253
                  pattern: ^[A-Za-z0-9][-A-Za-z0-9._~]*$
                port:
                  type: integer
                  description: The gateway's port. Pools with different domains or base paths may share one. The operator's Service must list it.
                  minimum: 1
                  maximum: 65535
                  default: 9001
                ticketsPerPod:
                  type: integer
                  description: How many visitors one Pod serves at a time.
                  minimum: 1
                  maximum: 1000
                  default: 1
                spareTickets:
                  type: integer
                  description: How many free tickets to keep warm. With 0 and no base Pod, the pool scales to zero.
                  minimum: 0
                  maximum: 1000000
                  default: 2
                maxScaledPods:
                  type: integer
                  description: How many Pods the pool may add to the base Pods. 0 turns scaling off.
                  minimum: 0
                  maximum: 100000
                  default: 1
                cooldownSeconds:
                  type: integer
                  description: How long a scaled Pod is empty before it may be removed.
                  minimum: 0
                  maximum: 31536000
                  default: 10
                maxPodAgeSeconds:
                  type: integer
                  description: "A scaled Pod older than this, plus up to a tenth, is replaced as in a rollout. No ticket ends. Unset: no limit."
                  minimum: 1
                  maximum: 31536000
                schedule:
                  type: array
                  description: Windows of time in which the pool keeps more slots ready, as for a class. Of windows that overlap, the largest counts. maxScaledPods still applies.
                  maxItems: 100
                  items:
                    type: object
                    required:
                      - name
                      - tickets
                      - timeZone
                      - start
                      - end
                    properties:
                      name:
                        type: string
                        description: What the status and Events call the window.
                        maxLength: 253
                        pattern: ^[^\x00-\x1f]+$
                      tickets:
                        type: integer
                        description: How many slots the pool wants, held and free together.
                        minimum: 0
                        maximum: 1000000
                      timeZone:
                        type: string
                        description: The IANA time zone of the window's times and dates.
                        maxLength: 64
                        pattern: ^[A-Za-z][-+A-Za-z0-9_/]*$
                      start:
                        type: string
                        description: When the window starts, such as 09:00.
                        maxLength: 5
                        pattern: ^([01]?[0-9]|2[0-3]):[0-5][0-9]$
                      end:
                        type: string
                        description: When it ends. A time at or before start is on the next day.
                        maxLength: 5
                        pattern: ^([01]?[0-9]|2[0-3]):[0-5][0-9]$
                      days:
                        type: array
                        description: "The days of the week on which it starts. Unset: every day."
                        minItems: 1
                        maxItems: 7
                        items:
                          type: string
                          enum:
                            - Mon
                            - Tue
                            - Wed
                            - Thu
                            - Fri
                            - Sat
                            - Sun
                      from:
                        type: string
                        description: "The first day on which it may start, such as 2027-04-12. Unset: no first day."
                        maxLength: 20
                        pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)(T00:00:00Z)?$
                      until:
                        type: string
                        description: "The last day on which it may start. The same as from: a single event. Unset: no last day."
                        maxLength: 20
                        pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)(T00:00:00Z)?$
                      except:
                        type: array
                        description: Days on which it does not start.
                        default: []
                        maxItems: 366
                        items:
                          type: string
                          description: A day.
                          maxLength: 20
                          pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)(T00:00:00Z)?$
                      leadSeconds:
                        type: integer
                        description: How long before start the Pods are asked for. It must cover a Pod's start, and a node's if one is added.
                        minimum: 0
                        maximum: 86400
                        default: 600
                    x-kubernetes-validations:
                      - rule: self.timeZone != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self.timeZone) >= 0
                        message: timeZone must be a name from the IANA database, such as "Europe/Berlin" or "America/New_York"
                        fieldPath: .timeZone
                      - rule: "!has(self.from) || !has(self.until) || self.from.substring(0, 10) <= self.until.substring(0, 10)"
                        message: until must not be before from; swap them, or fix the year
                        fieldPath: .until
                paused:
                  type: boolean
                  description: When true, holders stay, nobody new is admitted, and idle scaled Pods are removed.
                  default: false
                maintenance:
                  type: object
                  description: "Announces a time at which every ticket ends. From then until end, the pool acts as if paused. Unset: none."
                  required:
                    - start
                  properties:
                    start:
                      type: string
                      description: When every ticket ends, as an RFC 3339 time.
                      maxLength: 35
                      pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,9})?(Z|[-+]([01][0-9]|2[0-3]):[0-5][0-9])$
                    end:
                      type: string
                      description: "When the pool serves again. Unset: when maintenance is removed."
                      maxLength: 35
                      pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,9})?(Z|[-+]([01][0-9]|2[0-3]):[0-5][0-9])$
                    message:
                      type: string
                      description: What visitors are told, as plain text.
                      maxLength: 2000
                placement:
                  type: string
                  description: "Which Pod a visitor gets. Packed: base Pods, then the fullest, so that others can empty. Spread: the emptiest."
                  enum:
                    - Packed
                    - Spread
                  default: Packed
                podReuse:
                  type: string
                  description: With Never, a Pod serves one ticket and is then replaced, and only scaled Pods serve.
                  enum:
                    - Always
                    - Never
                  default: Always
                evictionProtection:
                  type: boolean
                  description: Keeps node drains and cluster autoscalers away from Pods that hold tickets.
                  default: true
                backend:
                  type: object
                  description: Where the app listens in a Pod. A Pod's annotations ticketpool.dev/port and ticketpool.dev/path override it.
                  default: {}
                  properties:
                    port:
                      description: "A port number, or the name of a containerPort. Unset: the first declared containerPort, else 80."
                      x-kubernetes-int-or-string: true
                      anyOf:
                        - type: integer
                        - type: string
                      minimum: 1
                      maximum: 65535
                      maxLength: 15
                      pattern: ^([0-9]+-?)*[a-z](-?[a-z0-9])*$
                    path:
                      type: string
                      description: The path under which the app is served in the Pod. It takes the place of the session's path.
                      maxLength: 512
                      pattern: ^/[-A-Za-z0-9._~!$&'()*+,=:@%/]*$
                      default: /
                    staticPaths:
                      type: array
                      description: In Cookie mode, prefixes below the session's address, such as /static/, whose files a browser may keep from one ticket to the next. They must be the same for every visitor.
                      default: []
                      maxItems: 32
                      items:
                        type: string
                        description: A prefix.
                        maxLength: 512
                        pattern: ^/[-A-Za-z0-9._~!$&'()*+,=:@%/]*$
                routing:
                  type: object
                  description: How a visitor's session is addressed.
                  default: {}
                  properties:
                    mode:
                      type: string
                      description: "Path: <base><pod>/<uid>/, for apps with relative links. Subdomain: <uid>.<domain><base>. Cookie: <base> itself, one ticket in one browser. Connection: <base> itself, for programs; each request or WebSocket waits for a ticket of its own."
                      enum:
                        - Path
                        - Subdomain
                        - Cookie
                        - Connection
                      default: Path
                    basePath:
                      type: string
                      description: 'Where the pool is served; "/" for an app with a host of its own. Unset: /<appName>/.'
                      maxLength: 512
                      pattern: ^/([-A-Za-z0-9._~]+/)*[-A-Za-z0-9._~]*$
                    domain:
                      type: string
                      description: "The host that the pool answers, in any mode. Unset: whichever host is asked."
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    singleLabel:
                      type: boolean
                      description: "For Subdomain mode. True: <uid>.<domain>, which one wildcard rule and certificate cover. False: <pod>.<uid>.<domain>."
                      default: true
                    embeddable:
                      type: boolean
                      description: Sets cookies that work inside another site's iframe. Browsers take them over HTTPS only.
                      default: false
                session:
                  type: object
                  description: When a ticket ends, and what its holder is told.
                  default: {}
                  properties:
                    idleTimeoutSeconds:
                      type: integer
                      description: A ticket ends after this long with no open connection and no request.
                      minimum: 1
                      maximum: 31536000
                      default: 30
                    inactivityTimeoutSeconds:
                      type: integer
                      description: "A ticket ends after this long without activity, connected or not. WebSocket pings and pongs are no activity. Unset: no limit."
                      minimum: 1
                      maximum: 31536000
                    activity:
                      type: string
                      description: "What counts as activity. Traffic: data from the client, and input on a page with the session script. Input: while such a page is open, only its input, so that an app that polls can become inactive."
                      enum:
                        - Traffic
                        - Input
                      default: Traffic
                    maxLifetimeSeconds:
                      type: integer
                      description: "A ticket ends this long after its grant, in use or not. Unset: no limit."
                      minimum: 1
                      maximum: 31536000
                    turnSeconds:
                      type: integer
                      description: "A session is guaranteed this long. After that it can be ended, with a warning, for a waiting visitor whom nothing else will serve. Unset: never."
                      minimum: 1
                      maximum: 31536000
                    warningSeconds:
                      type: integer
                      description: How long the session script counts down before a lifetime or inactivity limit, or the end of a turn. A warning takes at most half of its limit.
                      minimum: 1
                      maximum: 31536000
                      default: 60
                    injectScript:
                      type: boolean
                      description: Puts the session script into the app's HTML pages. It holds the ticket while a page is open, shows notices and resumes WebSockets.
                      default: false
                    reconnectSeconds:
                      type: integer
                      description: "After a WebSocket is dropped, the ticket does not end as idle for this long, and the session script can resume the socket. Unset: a drop is a close."
                      minimum: 1
                      maximum: 31536000
                    sidecar:
                      type: boolean
                      description: Adds a container to each scaled Pod that holds the app's side of resumable sockets, so that they outlive the operator's replicas. It needs reconnectSeconds. Changing it is a rollout.
                      default: false
                queue:
                  type: object
                  description: Limits on waiting.
                  default: {}
                  properties:
                    maxLength:
                      type: integer
                      description: How many places the queue holds. With 0, nobody waits.
                      minimum: 0
                      maximum: 1000000
                      default: 10000
                    maxPerClient:
                      type: integer
                      description: "Tickets plus places for one client address (a /64 for IPv6). Unset: no limit, since a classroom shares one address."
                      minimum: 1
                      maximum: 1000000
                    maxWaitSeconds:
                      type: integer
                      description: "For Connection mode. A request that has waited this long gets 503 WaitedTooLong. Unset: 300."
                      minimum: 1
                      maximum: 604800
                identity:
                  type: object
                  description: Ties tickets to the users of an authenticating ingress.
                  default: {}
                  properties:
                    header:
                      type: string
                      description: "The header that holds the user's name, such as X-Forwarded-User. It counts only from --trusted-proxies. Unset: visitors are anonymous."
                      maxLength: 128
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9_]*$
                    groupsHeader:
                      type: string
                      description: The header that holds the user's groups, such as X-Forwarded-Groups. It counts only from --trusted-proxies.
                      maxLength: 128
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9_]*$
                    groupsSeparator:
                      type: string
                      description: What stands between two groups in groupsHeader. Authentik uses "|". The header may also be repeated.
                      enum:
                        - ","
                        - "|"
                        - ;
                      default: ","
                    allowGroups:
                      type: array
                      description: Groups whose members may use the app, compared exactly. With this list or allowUsers, a user must be on one of them.
                      maxItems: 1000
                      items:
                        type: string
                        maxLength: 512
                    allowUsers:
                      type: array
                      description: Users who may use the app, compared exactly.
                      maxItems: 1000
                      items:
                        type: string
                        maxLength: 512
                    maxTicketsPerUser:
                      type: integer
                      description: How many tickets one user may hold. A user at the limit gets their running session back.
                      minimum: 1
                      maximum: 1000
                      default: 1
                    logUsers:
                      type: boolean
                      description: When true, a ticket's log lines name its user, in the field user.
                      default: false
                listing:
                  type: object
                  description: "Puts the pool in the directory that a host with several pools shows at /. {} is enough. Unset: not listed."
                  properties:
                    description:
                      type: string
                      description: A note below the title, as plain text.
                      maxLength: 2000
                waitingRoom:
                  type: object
                  description: What the gateway's own pages show. Texts are shown as plain text.
                  default: {}
                  properties:
                    title:
                      type: string
                      description: "The page's heading. Unset: the appName."
                      maxLength: 253
                    message:
                      type: string
                      description: A note below the heading.
                      maxLength: 2000
                    logo:
                      type: string
                      description: "An image above the heading, as a data: URI of a PNG, JPEG, WebP or SVG."
                      maxLength: 65536
                      pattern: ^data:image/(png|jpeg|webp|svg[+]xml)(;[-A-Za-z0-9=]+)*,
                    color:
                      type: string
                      description: The accent color, as "#rrggbb". It is made darker or lighter where text would be hard to read.
                      maxLength: 7
                      pattern: ^#[0-9A-Fa-f]{6}$
                    helpUrl:
                      type: string
                      description: "Where visitors get help: an https: or mailto: address."
                      maxLength: 2000
                      pattern: ^(https://[^\x00-\x20/]|mailto:[^\x00-\x20])[^\x00-\x20]*$
                    language:
                      type: string
                      description: "The language of pages and notices. Unset: by the browser's Accept-Language, else English."
                      enum:
                        - en
                        - de
                        - fr
                        - es
              x-kubernetes-validations:
                - rule: self.podReuse != 'Never' || self.ticketsPerPod == 1
                  message: "podReuse: Never needs ticketsPerPod: 1"
                  fieldPath: .ticketsPerPod
                - rule: "!has(self.podSelector) || (has(self.podSelector.matchLabels) && size(self.podSelector.matchLabels) > 0) || (has(self.podSelector.matchExpressions) && size(self.podSelector.matchExpressions) > 0)"
                  message: an empty podSelector would take every Pod of the namespace; name a label, or remove it
                  fieldPath: .podSelector
                - rule: "!has(self.podSelector) || !has(self.podSelector.matchExpressions) || self.podSelector.matchExpressions.all(e, (e.operator == 'In' || e.operator == 'NotIn') == (has(e.values) && size(e.values) > 0))"
                  message: In and NotIn need values; Exists and DoesNotExist take none
                  fieldPath: .podSelector.matchExpressions
                - rule: "!has(self.routing.basePath) || !self.routing.basePath.matches('/([.]|%2[eE]){1,2}(/|$)')"
                  message: basePath must have no "." or ".." segment
                  fieldPath: .routing.basePath
                - rule: "!self.backend.path.matches('/([.]|%2[eE]){1,2}(/|$)')"
                  message: backend.path must have no "." or ".." segment
                  fieldPath: .backend.path
                - rule: "!has(self.identity.allowGroups) || has(self.identity.groupsHeader)"
                  message: allowGroups needs identity.groupsHeader; name the header that holds the groups
                  fieldPath: .identity.allowGroups
                - rule: "!has(self.identity.allowUsers) || has(self.identity.header)"
                  message: allowUsers needs identity.header; name the header that holds the user's name
                  fieldPath: .identity.allowUsers
                - rule: "!self.session.sidecar || has(self.session.reconnectSeconds)"
                  message: sidecar needs session.reconnectSeconds; set how long a socket may take to resume
                  fieldPath: .session.sidecar
                - rule: "!has(self.maintenance) || !has(self.maintenance.end) || timestamp(self.maintenance.end) > timestamp(self.maintenance.start)"
                  message: maintenance.end must be after maintenance.start
                  fieldPath: .maintenance.end
            status:
              type: object
              description: What the operator last saw. It is written at most about once a second.
              default:
                observedGeneration: -1
              properties:
                observedGeneration:
                  type: integer
                  description: The generation of the spec that this status describes. -1 until an operator has seen the pool.
                state:
                  type: string
                  description: The conditions in one word.
                  enum:
                    - Ready
                    - Progressing
                    - Degraded
                    - Paused
                    - Deleting
                freeTickets:
                  type: integer
                  description: Slots that could be granted now.
                activeTickets:
                  type: integer
                  description: Tickets that visitors hold.
                waiting:
                  type: integer
                  description: Visitors who are present in the queue and have no offer yet.
                readyPods:
                  type: integer
                  description: Ready Pods, base and scaled.
                scaledPods:
                  type: integer
                  description: Pods that the pool made, starting and draining ones included.
                outdatedPods:
                  type: integer
                  description: Pods of an earlier template that are left. 0 once a rollout is over.
                deploymentGeneration:
                  type: integer
                  description: The generation of the Deployment that this status describes. 0 without one.
                path:
                  type: string
                  description: The base path at which the pool is served.
                provenTemplateHash:
                  type: string
                  description: The latest Pod template of which a Pod has been available. A new leader goes on with the rollout from there.
                answeredTemplateHash:
                  type: string
                  description: The latest Pod template of which a Pod has answered an HTTP request. Its Pods get no visitor while they are silent.
                hosts:
                  type: array
                  description: "With --host-ownership strict: the hosts that this pool holds for its namespace. *.<domain> stands for all names below it."
                  items:
                    type: string
                    description: A host.
                window:
                  type: object
                  description: The window of spec.schedule that is open, or else the next one.
                  required:
                    - name
                    - start
                    - end
                    - tickets
                    - open
                  properties:
                    name:
                      type: string
                      description: The window's name.
                    start:
                      type: string
                      format: date-time
                      description: When it starts, in UTC.
                    end:
                      type: string
                      format: date-time
                      description: When it ends, in UTC.
                    tickets:
                      type: integer
                      description: How many slots it wants.
                    open:
                      type: boolean
                      description: "Whether its slots are wanted now: from leadSeconds before start, until end."
                conditions:
                  type: array
                  description: Ready, Progressing, Degraded and ScalingLimited.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        description: Which condition this is.
                      status:
                        type: string
                        description: Whether it holds.
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                      reason:
                        type: string
                        description: Why, in one word.
                      message:
                        type: string
                        description: Why, in a sentence.
                      observedGeneration:
                        type: integer
                        description: The generation of the spec that it was judged on.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When its status last changed.
