# Generated from cdk8s/ by `npm run synth`. Do not edit.
# The image ticketpool:0.2.0 is in no registry. docs/guides/install.md says how to build it and name your own.
apiVersion: v1
kind: Namespace
metadata:
  name: ticketpool
spec: {}
---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ticketpools.ticketpool.dev
spec:
  group: ticketpool.dev
  names:
    kind: TicketPool
    listKind: TicketPoolList
    plural: ticketpools
    shortNames:
      - tp
    singular: ticketpool
  scope: Namespaced
  versions:
    - additionalPrinterColumns:
        - description: The conditions in one word.
          jsonPath: .status.state
          name: State
          type: string
        - description: Slots that could be granted now.
          jsonPath: .status.freeTickets
          name: Free
          type: integer
        - description: Tickets that visitors hold.
          jsonPath: .status.activeTickets
          name: Users
          type: integer
        - description: Visitors who are present in the queue and have no offer yet.
          jsonPath: .status.waiting
          name: Waiting
          type: integer
        - description: Ready Pods, base and scaled.
          jsonPath: .status.readyPods
          name: Pods
          type: integer
        - description: Pods that the pool made, starting and draining ones included.
          jsonPath: .status.scaledPods
          name: Scaled
          type: integer
        - jsonPath: .metadata.creationTimestamp
          name: Age
          type: date
        - jsonPath: .status.window.name
          name: Window
          priority: 1
          type: string
        - jsonPath: .status.window.start
          name: Starts
          priority: 1
          type: string
        - jsonPath: .status.window.tickets
          name: Tickets
          priority: 1
          type: integer
        - jsonPath: .status.outdatedPods
          name: Outdated
          priority: 1
          type: integer
        - jsonPath: .status.conditions[?(@.type=="Degraded")].reason
          name: Reason
          priority: 1
          type: string
      name: v1alpha1
      schema:
        openAPIV3Schema:
          description: A TicketPool gives each visitor of a Deployment's app an exclusive slot on a Pod, or a place in a queue, and adds and removes Pods to keep slots spare.
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              description: What the pool serves, and how. Every field can be changed on a live pool; no change but maintenance ends a ticket.
              properties:
                appName:
                  description: "The pool's name in addresses and metrics. Unset: the TicketPool's own name."
                  maxLength: 253
                  pattern: ^[A-Za-z0-9][-A-Za-z0-9._~]*$
                  type: string
                backend:
                  default: {}
                  description: Where the app listens in a Pod. A Pod's annotations ticketpool.dev/port and ticketpool.dev/path override it.
                  properties:
                    path:
                      default: /
                      description: The path under which the app is served in the Pod. It takes the place of the session's path.
                      maxLength: 512
                      pattern: ^/[-A-Za-z0-9._~!$&'()*+,=:@%/]*$
                      type: string
                    port:
                      anyOf:
                        - type: integer
                        - type: string
                      description: "A port number, or the name of a containerPort. Unset: the first declared containerPort, else 80."
                      maxLength: 15
                      maximum: 65535
                      minimum: 1
                      pattern: ^([0-9]+-?)*[a-z](-?[a-z0-9])*$
                      x-kubernetes-int-or-string: true
                    staticPaths:
                      default: []
                      description: In Cookie mode, prefixes below the session's address, such as /static/, whose files a browser may keep from one ticket to the next. They must be the same for every visitor.
                      items:
                        description: A prefix.
                        maxLength: 512
                        pattern: ^/[-A-Za-z0-9._~!$&'()*+,=:@%/]*$
                        type: string
                      maxItems: 32
                      type: array
                  type: object
                cooldownSeconds:
                  default: 10
                  description: How long a scaled Pod is empty before it may be removed.
                  maximum: 31536000
                  minimum: 0
                  type: integer
                deploymentRef:
                  description: The Deployment whose Pods serve visitors, and whose template scaled Pods copy. It is read, never written, and may appear after the pool.
                  properties:
                    name:
                      description: The Deployment's name, in the pool's namespace.
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      type: string
                  required:
                    - name
                  type: object
                evictionProtection:
                  default: true
                  description: Keeps node drains and cluster autoscalers away from Pods that hold tickets.
                  type: boolean
                identity:
                  default: {}
                  description: Ties tickets to the users of an authenticating ingress.
                  properties:
                    allowGroups:
                      description: Groups whose members may use the app, compared exactly. With this list or allowUsers, a user must be on one of them.
                      items:
                        maxLength: 512
                        type: string
                      maxItems: 1000
                      type: array
                    allowUsers:
                      description: Users who may use the app, compared exactly.
                      items:
                        maxLength: 512
                        type: string
                      maxItems: 1000
                      type: array
                    groupsHeader:
                      description: The header that holds the user's groups, such as X-Forwarded-Groups. It counts only from --trusted-proxies.
                      maxLength: 128
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9_]*$
                      type: string
                    groupsSeparator:
                      default: ","
                      description: What stands between two groups in groupsHeader. Authentik uses "|". The header may also be repeated.
                      enum:
                        - ","
                        - "|"
                        - ;
                      type: string
                    header:
                      description: "The header that holds the user's name, such as X-Forwarded-User. It counts only from --trusted-proxies. Unset: visitors are anonymous."
                      maxLength: 128
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9_]*$
                      type: string
                    logUsers:
                      default: false
                      description: When true, a ticket's log lines name its user, in the field user.
                      type: boolean
                    maxTicketsPerUser:
                      default: 1
                      description: How many tickets one user may hold. A user at the limit gets their running session back.
                      maximum: 1000
                      minimum: 1
                      type: integer
                  type: object
                listing:
                  description: "Puts the pool in the directory that a host with several pools shows at /. {} is enough. Unset: not listed."
                  properties:
                    description:
                      description: A note below the title, as plain text.
                      maxLength: 2000
                      type: string
                  type: object
                maintenance:
                  description: "Announces a time at which every ticket ends. From then until end, the pool acts as if paused. Unset: none."
                  properties:
                    end:
                      description: "When the pool serves again. Unset: when maintenance is removed."
                      maxLength: 35
                      pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,9})?(Z|[-+]([01][0-9]|2[0-3]):[0-5][0-9])$
                      type: string
                    message:
                      description: What visitors are told, as plain text.
                      maxLength: 2000
                      type: string
                    start:
                      description: When every ticket ends, as an RFC 3339 time.
                      maxLength: 35
                      pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)T([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,9})?(Z|[-+]([01][0-9]|2[0-3]):[0-5][0-9])$
                      type: string
                  required:
                    - start
                  type: object
                maxPodAgeSeconds:
                  description: "A scaled Pod older than this, plus up to a tenth, is replaced as in a rollout. No ticket ends. Unset: no limit."
                  maximum: 31536000
                  minimum: 1
                  type: integer
                maxScaledPods:
                  default: 1
                  description: How many Pods the pool may add to the base Pods. 0 turns scaling off.
                  maximum: 100000
                  minimum: 0
                  type: integer
                paused:
                  default: false
                  description: When true, holders stay, nobody new is admitted, and idle scaled Pods are removed.
                  type: boolean
                placement:
                  default: Packed
                  description: "Which Pod a visitor gets. Packed: base Pods, then the fullest, so that others can empty. Spread: the emptiest."
                  enum:
                    - Packed
                    - Spread
                  type: string
                podReuse:
                  default: Always
                  description: With Never, a Pod serves one ticket and is then replaced, and only scaled Pods serve.
                  enum:
                    - Always
                    - Never
                  type: string
                podSelector:
                  description: "Selects further base Pods in the pool's namespace, beside the Deployment's: a second version, or single Pods."
                  properties:
                    matchExpressions:
                      description: Requirements that a Pod's labels must all meet.
                      items:
                        properties:
                          key:
                            description: The label's key.
                            maxLength: 317
                            pattern: ^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$
                            type: string
                          operator:
                            description: How the label relates to the values.
                            enum:
                              - In
                              - NotIn
                              - Exists
                              - DoesNotExist
                            type: string
                          values:
                            description: The values, for In and NotIn.
                            items:
                              description: A label's value.
                              maxLength: 63
                              pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                              type: string
                            maxItems: 256
                            type: array
                        required:
                          - key
                          - operator
                        type: object
                      maxItems: 64
                      type: array
                    matchLabels:
                      additionalProperties:
                        description: A label's value.
                        maxLength: 63
                        pattern: ^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$
                        type: string
                      description: Labels that a Pod must carry.
                      maxProperties: 64
                      type: object
                  type: object
                port:
                  default: 9001
                  description: The gateway's port. Pools with different domains or base paths may share one. The operator's Service must list it.
                  maximum: 65535
                  minimum: 1
                  type: integer
                queue:
                  default: {}
                  description: Limits on waiting.
                  properties:
                    maxLength:
                      default: 10000
                      description: How many places the queue holds. With 0, nobody waits.
                      maximum: 1000000
                      minimum: 0
                      type: integer
                    maxPerClient:
                      description: "Tickets plus places for one client address (a /64 for IPv6). Unset: no limit, since a classroom shares one address."
                      maximum: 1000000
                      minimum: 1
                      type: integer
                    maxWaitSeconds:
                      description: "For Connection mode. A request that has waited this long gets 503 WaitedTooLong. Unset: 300."
                      maximum: 604800
                      minimum: 1
                      type: integer
                  type: object
                routing:
                  default: {}
                  description: How a visitor's session is addressed.
                  properties:
                    basePath:
                      description: 'Where the pool is served; "/" for an app with a host of its own. Unset: /<appName>/.'
                      maxLength: 512
                      pattern: ^/([-A-Za-z0-9._~]+/)*[-A-Za-z0-9._~]*$
                      type: string
                    domain:
                      description: "The host that the pool answers, in any mode. Unset: whichever host is asked."
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      type: string
                    embeddable:
                      default: false
                      description: Sets cookies that work inside another site's iframe. Browsers take them over HTTPS only.
                      type: boolean
                    mode:
                      default: Path
                      description: "Path: <base><pod>/<uid>/, for apps with relative links. Subdomain: <uid>.<domain><base>. Cookie: <base> itself, one ticket in one browser. Connection: <base> itself, for programs; each request or WebSocket waits for a ticket of its own."
                      enum:
                        - Path
                        - Subdomain
                        - Cookie
                        - Connection
                      type: string
                    singleLabel:
                      default: true
                      description: "For Subdomain mode. True: <uid>.<domain>, which one wildcard rule and certificate cover. False: <pod>.<uid>.<domain>."
                      type: boolean
                  type: object
                schedule:
                  description: Windows of time in which the pool keeps more slots ready, as for a class. Of windows that overlap, the largest counts. maxScaledPods still applies.
                  items:
                    properties:
                      days:
                        description: "The days of the week on which it starts. Unset: every day."
                        items:
                          enum:
                            - Mon
                            - Tue
                            - Wed
                            - Thu
                            - Fri
                            - Sat
                            - Sun
                          type: string
                        maxItems: 7
                        minItems: 1
                        type: array
                      end:
                        description: When it ends. A time at or before start is on the next day.
                        maxLength: 5
                        pattern: ^([01]?[0-9]|2[0-3]):[0-5][0-9]$
                        type: string
                      except:
                        default: []
                        description: Days on which it does not start.
                        items:
                          description: A day.
                          maxLength: 20
                          pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)(T00:00:00Z)?$
                          type: string
                        maxItems: 366
                        type: array
                      from:
                        description: "The first day on which it may start, such as 2027-04-12. Unset: no first day."
                        maxLength: 20
                        pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)(T00:00:00Z)?$
                        type: string
                      leadSeconds:
                        default: 600
                        description: How long before start the Pods are asked for. It must cover a Pod's start, and a node's if one is added.
                        maximum: 86400
                        minimum: 0
                        type: integer
                      name:
                        description: What the status and Events call the window.
                        maxLength: 253
                        pattern: ^[^\x00-\x1f]+$
                        type: string
                      start:
                        description: When the window starts, such as 09:00.
                        maxLength: 5
                        pattern: ^([01]?[0-9]|2[0-3]):[0-5][0-9]$
                        type: string
                      tickets:
                        description: How many slots the pool wants, held and free together.
                        maximum: 1000000
                        minimum: 0
                        type: integer
                      timeZone:
                        description: The IANA time zone of the window's times and dates.
                        maxLength: 64
                        pattern: ^[A-Za-z][-+A-Za-z0-9_/]*$
                        type: string
                      until:
                        description: "The last day on which it may start. The same as from: a single event. Unset: no last day."
                        maxLength: 20
                        pattern: ^20([0-9]{2}-((0[13578]|1[02])-(0[1-9]|[12][0-9]|3[01])|(0[469]|11)-(0[1-9]|[12][0-9]|30)|02-(0[1-9]|1[0-9]|2[0-8]))|([02468][048]|[13579][26])-02-29)(T00:00:00Z)?$
                        type: string
                    required:
                      - name
                      - tickets
                      - timeZone
                      - start
                      - end
                    type: object
                    x-kubernetes-validations:
                      - fieldPath: .timeZone
                        message: timeZone must be a name from the IANA database, such as "Europe/Berlin" or "America/New_York"
                        rule: self.timeZone != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self.timeZone) >= 0
                      - fieldPath: .until
                        message: until must not be before from; swap them, or fix the year
                        rule: "!has(self.from) || !has(self.until) || self.from.substring(0, 10) <= self.until.substring(0, 10)"
                  maxItems: 100
                  type: array
                session:
                  default: {}
                  description: When a ticket ends, and what its holder is told.
                  properties:
                    activity:
                      default: Traffic
                      description: "What counts as activity. Traffic: data from the client, and input on a page with the session script. Input: while such a page is open, only its input, so that an app that polls can become inactive."
                      enum:
                        - Traffic
                        - Input
                      type: string
                    idleTimeoutSeconds:
                      default: 30
                      description: A ticket ends after this long with no open connection and no request.
                      maximum: 31536000
                      minimum: 1
                      type: integer
                    inactivityTimeoutSeconds:
                      description: "A ticket ends after this long without activity, connected or not. WebSocket pings and pongs are no activity. Unset: no limit."
                      maximum: 31536000
                      minimum: 1
                      type: integer
                    injectScript:
                      default: false
                      description: Puts the session script into the app's HTML pages. It holds the ticket while a page is open, shows notices and resumes WebSockets.
                      type: boolean
                    maxLifetimeSeconds:
                      description: "A ticket ends this long after its grant, in use or not. Unset: no limit."
                      maximum: 31536000
                      minimum: 1
                      type: integer
                    reconnectSeconds:
                      description: "After a WebSocket is dropped, the ticket does not end as idle for this long, and the session script can resume the socket. Unset: a drop is a close."
                      maximum: 31536000
                      minimum: 1
                      type: integer
                    sidecar:
                      default: false
                      description: Adds a container to each scaled Pod that holds the app's side of resumable sockets, so that they outlive the operator's replicas. It needs reconnectSeconds. Changing it is a rollout.
                      type: boolean
                    turnSeconds:
                      description: "A session is guaranteed this long. After that it can be ended, with a warning, for a waiting visitor whom nothing else will serve. Unset: never."
                      maximum: 31536000
                      minimum: 1
                      type: integer
                    warningSeconds:
                      default: 60
                      description: How long the session script counts down before a lifetime or inactivity limit, or the end of a turn. A warning takes at most half of its limit.
                      maximum: 31536000
                      minimum: 1
                      type: integer
                  type: object
                spareTickets:
                  default: 2
                  description: How many free tickets to keep warm. With 0 and no base Pod, the pool scales to zero.
                  maximum: 1000000
                  minimum: 0
                  type: integer
                ticketsPerPod:
                  default: 1
                  description: How many visitors one Pod serves at a time.
                  maximum: 1000
                  minimum: 1
                  type: integer
                waitingRoom:
                  default: {}
                  description: What the gateway's own pages show. Texts are shown as plain text.
                  properties:
                    color:
                      description: The accent color, as "#rrggbb". It is made darker or lighter where text would be hard to read.
                      maxLength: 7
                      pattern: ^#[0-9A-Fa-f]{6}$
                      type: string
                    helpUrl:
                      description: "Where visitors get help: an https: or mailto: address."
                      maxLength: 2000
                      pattern: ^(https://[^\x00-\x20/]|mailto:[^\x00-\x20])[^\x00-\x20]*$
                      type: string
                    language:
                      description: "The language of pages and notices. Unset: by the browser's Accept-Language, else English."
                      enum:
                        - en
                        - de
                        - fr
                        - es
                      type: string
                    logo:
                      description: "An image above the heading, as a data: URI of a PNG, JPEG, WebP or SVG."
                      maxLength: 65536
                      pattern: ^data:image/(png|jpeg|webp|svg[+]xml)(;[-A-Za-z0-9=]+)*,
                      type: string
                    message:
                      description: A note below the heading.
                      maxLength: 2000
                      type: string
                    title:
                      description: "The page's heading. Unset: the appName."
                      maxLength: 253
                      type: string
                  type: object
              required:
                - deploymentRef
              type: object
              x-kubernetes-validations:
                - fieldPath: .ticketsPerPod
                  message: "podReuse: Never needs ticketsPerPod: 1"
                  rule: self.podReuse != 'Never' || self.ticketsPerPod == 1
                - fieldPath: .podSelector
                  message: an empty podSelector would take every Pod of the namespace; name a label, or remove it
                  rule: "!has(self.podSelector) || (has(self.podSelector.matchLabels) && size(self.podSelector.matchLabels) > 0) || (has(self.podSelector.matchExpressions) && size(self.podSelector.matchExpressions) > 0)"
                - fieldPath: .podSelector.matchExpressions
                  message: In and NotIn need values; Exists and DoesNotExist take none
                  rule: "!has(self.podSelector) || !has(self.podSelector.matchExpressions) || self.podSelector.matchExpressions.all(e, (e.operator == 'In' || e.operator == 'NotIn') == (has(e.values) && size(e.values) > 0))"
                - fieldPath: .routing.basePath
                  message: basePath must have no "." or ".." segment
                  rule: "!has(self.routing.basePath) || !self.routing.basePath.matches('/([.]|%2[eE]){1,2}(/|$)')"
                - fieldPath: .backend.path
                  message: backend.path must have no "." or ".." segment
                  rule: "!self.backend.path.matches('/([.]|%2[eE]){1,2}(/|$)')"
                - fieldPath: .identity.allowGroups
                  message: allowGroups needs identity.groupsHeader; name the header that holds the groups
                  rule: "!has(self.identity.allowGroups) || has(self.identity.groupsHeader)"
                - fieldPath: .identity.allowUsers
                  message: allowUsers needs identity.header; name the header that holds the user's name
                  rule: "!has(self.identity.allowUsers) || has(self.identity.header)"
                - fieldPath: .session.sidecar
                  message: sidecar needs session.reconnectSeconds; set how long a socket may take to resume
                  rule: "!self.session.sidecar || has(self.session.reconnectSeconds)"
                - fieldPath: .maintenance.end
                  message: maintenance.end must be after maintenance.start
                  rule: "!has(self.maintenance) || !has(self.maintenance.end) || timestamp(self.maintenance.end) > timestamp(self.maintenance.start)"
            status:
              default:
                observedGeneration: -1
              description: What the operator last saw. It is written at most about once a second.
              properties:
                activeTickets:
                  description: Tickets that visitors hold.
                  type: integer
                answeredTemplateHash:
                  description: The latest Pod template of which a Pod has answered an HTTP request. Its Pods get no visitor while they are silent.
                  type: string
                conditions:
                  description: Ready, Progressing, Degraded and ScalingLimited.
                  items:
                    properties:
                      lastTransitionTime:
                        description: When its status last changed.
                        format: date-time
                        type: string
                      message:
                        description: Why, in a sentence.
                        type: string
                      observedGeneration:
                        description: The generation of the spec that it was judged on.
                        type: integer
                      reason:
                        description: Why, in one word.
                        type: string
                      status:
                        description: Whether it holds.
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        type: string
                      type:
                        description: Which condition this is.
                        type: string
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    type: object
                  type: array
                  x-kubernetes-list-map-keys:
                    - type
                  x-kubernetes-list-type: map
                deploymentGeneration:
                  description: The generation of the Deployment that this status describes. 0 without one.
                  type: integer
                freeTickets:
                  description: Slots that could be granted now.
                  type: integer
                hosts:
                  description: "With --host-ownership strict: the hosts that this pool holds for its namespace. *.<domain> stands for all names below it."
                  items:
                    description: A host.
                    type: string
                  type: array
                observedGeneration:
                  description: The generation of the spec that this status describes. -1 until an operator has seen the pool.
                  type: integer
                outdatedPods:
                  description: Pods of an earlier template that are left. 0 once a rollout is over.
                  type: integer
                path:
                  description: The base path at which the pool is served.
                  type: string
                provenTemplateHash:
                  description: The latest Pod template of which a Pod has been available. A new leader goes on with the rollout from there.
                  type: string
                readyPods:
                  description: Ready Pods, base and scaled.
                  type: integer
                scaledPods:
                  description: Pods that the pool made, starting and draining ones included.
                  type: integer
                state:
                  description: The conditions in one word.
                  enum:
                    - Ready
                    - Progressing
                    - Degraded
                    - Paused
                    - Deleting
                  type: string
                waiting:
                  description: Visitors who are present in the queue and have no offer yet.
                  type: integer
                window:
                  description: The window of spec.schedule that is open, or else the next one.
                  properties:
                    end:
                      description: When it ends, in UTC.
                      format: date-time
                      type: string
                    name:
                      description: The window's name.
                      type: string
                    open:
                      description: "Whether its slots are wanted now: from leadSeconds before start, until end."
                      type: boolean
                    start:
                      description: When it starts, in UTC.
                      format: date-time
                      type: string
                    tickets:
                      description: How many slots it wants.
                      type: integer
                  required:
                    - name
                    - start
                    - end
                    - tickets
                    - open
                  type: object
              type: object
          required:
            - spec
          type: object
      served: true
      storage: true
      subresources:
        status: {}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
  name: ticketpool-view
rules:
  - apiGroups:
      - ticketpool.dev
    resourceNames: []
    resources:
      - ticketpools
    verbs:
      - get
      - list
      - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  labels:
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
  name: ticketpool-edit
rules:
  - apiGroups:
      - ticketpool.dev
    resourceNames: []
    resources:
      - ticketpools
    verbs:
      - create
      - update
      - patch
      - delete
      - deletecollection
---
apiVersion: v1
kind: ServiceAccount
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  name: ticketpool
  namespace: ticketpool
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  name: ticketpool
  namespace: ticketpool
rules:
  - apiGroups:
      - ticketpool.dev
    resources:
      - ticketpools
    verbs:
      - get
      - list
      - watch
      - patch
  - apiGroups:
      - ticketpool.dev
    resources:
      - ticketpools/status
    verbs:
      - patch
  - apiGroups:
      - ""
    resources:
      - pods
    verbs:
      - get
      - list
      - watch
      - create
      - patch
      - delete
  - apiGroups:
      - ""
    resources:
      - events
    verbs:
      - create
  - apiGroups:
      - apps
    resources:
      - deployments
    verbs:
      - list
      - watch
  - apiGroups:
      - apps
    resources:
      - replicasets
    verbs:
      - list
      - watch
  - apiGroups:
      - policy
    resources:
      - poddisruptionbudgets
    verbs:
      - list
      - watch
      - create
      - delete
  - apiGroups:
      - coordination.k8s.io
    resources:
      - leases
    verbs:
      - list
      - create
      - patch
      - delete
  - apiGroups:
      - ""
    resources:
      - secrets
    verbs:
      - create
  - apiGroups:
      - ""
    resourceNames:
      - ticketpool-peer
    resources:
      - secrets
    verbs:
      - get
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  name: ticketpool
  namespace: ticketpool
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: ticketpool
subjects:
  - apiGroup: ""
    kind: ServiceAccount
    name: ticketpool
    namespace: ticketpool
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  name: ticketpool
  namespace: ticketpool
spec:
  minReadySeconds: 0
  progressDeadlineSeconds: 600
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/component: operator
      app.kubernetes.io/name: ticketpool
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
    type: RollingUpdate
  template:
    metadata:
      annotations:
        prometheus.io/port: "9999"
        prometheus.io/scrape: "true"
      labels:
        app.kubernetes.io/component: operator
        app.kubernetes.io/name: ticketpool
        cdk8s.io/metadata.addr: ticketpool-operator-Deployment-c8a5707a
    spec:
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - podAffinityTerm:
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/component: operator
                    app.kubernetes.io/name: ticketpool
                topologyKey: kubernetes.io/hostname
              weight: 100
            - podAffinityTerm:
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/component: operator
                    app.kubernetes.io/name: ticketpool
                topologyKey: topology.kubernetes.io/zone
              weight: 50
      automountServiceAccountToken: true
      containers:
        - args:
            - run
            - --sidecar-image=ticketpool:0.2.0
            - --ports=9001
            - --drain-seconds=3600
          env:
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef:
                  fieldPath: metadata.namespace
            - name: NODE_OPTIONS
              value: --max-old-space-size=768 --max-semi-space-size=16
          image: ticketpool:0.2.0
          imagePullPolicy: IfNotPresent
          lifecycle:
            preStop:
              exec:
                command:
                  - sleep
                  - "10"
          livenessProbe:
            failureThreshold: 6
            httpGet:
              path: /healthz
              port: 9999
              scheme: HTTP
            periodSeconds: 10
            timeoutSeconds: 5
          name: operator
          ports:
            - containerPort: 9999
              name: admin
            - containerPort: 9998
              name: peer
          readinessProbe:
            failureThreshold: 3
            httpGet:
              path: /readyz
              port: 9999
              scheme: HTTP
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            limits:
              memory: 1024Mi
            requests:
              cpu: 100m
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
                - ALL
            privileged: false
            readOnlyRootFilesystem: true
            runAsNonRoot: true
            seccompProfile:
              type: RuntimeDefault
          startupProbe:
            failureThreshold: 90
            httpGet:
              path: /healthz
              port: 9999
              scheme: HTTP
            periodSeconds: 2
            timeoutSeconds: 5
      dnsPolicy: ClusterFirst
      hostNetwork: false
      restartPolicy: Always
      securityContext:
        fsGroupChangePolicy: Always
        runAsNonRoot: true
      serviceAccountName: ticketpool
      setHostnameAsFQDN: false
      terminationGracePeriodSeconds: 3630
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  name: ticketpool
  namespace: ticketpool
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: operator
      app.kubernetes.io/name: ticketpool
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  name: ticketpool
  namespace: ticketpool
spec:
  externalIPs: []
  ports:
    - appProtocol: http
      name: http-9001
      port: 9001
      targetPort: 9001
  selector:
    app.kubernetes.io/component: operator
    app.kubernetes.io/name: ticketpool
  type: ClusterIP
