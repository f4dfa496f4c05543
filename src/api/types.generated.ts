// Generated from schema.ts by `npm run generate`. Do not edit.

/** A spec as users write it. */
export interface TicketPoolSpec {
  /** The Deployment whose Pods serve visitors, and whose template scaled Pods copy. It is read, never written, and may appear after the pool. */
  readonly deploymentRef: {
    /** The Deployment's name, in the pool's namespace. */
    readonly name: string;
  };
  /** Selects further base Pods in the pool's namespace, beside the Deployment's: a second version, or single Pods. */
  readonly podSelector?: {
    /** Labels that a Pod must carry. */
    readonly matchLabels?: Readonly<Record<string, string>>;
    /** Requirements that a Pod's labels must all meet. */
    readonly matchExpressions?: readonly {
      /** The label's key. */
      readonly key: string;
      /** How the label relates to the values. */
      readonly operator: 'In' | 'NotIn' | 'Exists' | 'DoesNotExist';
      /** The values, for In and NotIn. */
      readonly values?: readonly string[];
    }[];
  };
  /** The pool's name in addresses and metrics. Unset: the TicketPool's own name. */
  readonly appName?: string;
  /**
   * The gateway's port. Pools with different domains or base paths may share one. The operator's Service must list it.
   * @default 9001
   */
  readonly port?: number;
  /**
   * How many visitors one Pod serves at a time.
   * @default 1
   */
  readonly ticketsPerPod?: number;
  /**
   * How many free tickets to keep warm. With 0 and no base Pod, the pool scales to zero.
   * @default 2
   */
  readonly spareTickets?: number;
  /**
   * How many Pods the pool may add to the base Pods. 0 turns scaling off.
   * @default 1
   */
  readonly maxScaledPods?: number;
  /**
   * How long a scaled Pod is empty before it may be removed.
   * @default 10
   */
  readonly cooldownSeconds?: number;
  /** A scaled Pod older than this, plus up to a tenth, is replaced as in a rollout. No ticket ends. Unset: no limit. */
  readonly maxPodAgeSeconds?: number;
  /** Windows of time in which the pool keeps more slots ready, as for a class. Of windows that overlap, the largest counts. maxScaledPods still applies. */
  readonly schedule?: readonly {
    /** What the status and Events call the window. */
    readonly name: string;
    /** How many slots the pool wants, held and free together. */
    readonly tickets: number;
    /** The IANA time zone of the window's times and dates. */
    readonly timeZone: string;
    /** When the window starts, such as 09:00. */
    readonly start: string;
    /** When it ends. A time at or before start is on the next day. */
    readonly end: string;
    /** The days of the week on which it starts. Unset: every day. */
    readonly days?: readonly ('Mon' | 'Tue' | 'Wed' | 'Thu' | 'Fri' | 'Sat' | 'Sun')[];
    /** The first day on which it may start, such as 2027-04-12. Unset: no first day. */
    readonly from?: string;
    /** The last day on which it may start. The same as from: a single event. Unset: no last day. */
    readonly until?: string;
    /**
     * Days on which it does not start.
     * @default []
     */
    readonly except?: readonly string[];
    /**
     * How long before start the Pods are asked for. It must cover a Pod's start, and a node's if one is added.
     * @default 600
     */
    readonly leadSeconds?: number;
  }[];
  /**
   * When true, holders stay, nobody new is admitted, and idle scaled Pods are removed.
   * @default false
   */
  readonly paused?: boolean;
  /** Announces a time at which every ticket ends. From then until end, the pool acts as if paused. Unset: none. */
  readonly maintenance?: {
    /** When every ticket ends, as an RFC 3339 time. */
    readonly start: string;
    /** When the pool serves again. Unset: when maintenance is removed. */
    readonly end?: string;
    /** What visitors are told, as plain text. */
    readonly message?: string;
  };
  /**
   * Which Pod a visitor gets. Packed: base Pods, then the fullest, so that others can empty. Spread: the emptiest.
   * @default "Packed"
   */
  readonly placement?: 'Packed' | 'Spread';
  /**
   * With Never, a Pod serves one ticket and is then replaced, and only scaled Pods serve.
   * @default "Always"
   */
  readonly podReuse?: 'Always' | 'Never';
  /**
   * Keeps node drains and cluster autoscalers away from Pods that hold tickets.
   * @default true
   */
  readonly evictionProtection?: boolean;
  /** Where the app listens in a Pod. A Pod's annotations ticketpool.dev/port and ticketpool.dev/path override it. */
  readonly backend?: {
    /** A port number, or the name of a containerPort. Unset: the first declared containerPort, else 80. */
    readonly port?: number | string;
    /**
     * The path under which the app is served in the Pod. It takes the place of the session's path.
     * @default "/"
     */
    readonly path?: string;
    /**
     * In Cookie mode, prefixes below the session's address, such as /static/, whose files a browser may keep from one ticket to the next. They must be the same for every visitor.
     * @default []
     */
    readonly staticPaths?: readonly string[];
  };
  /** How a visitor's session is addressed. */
  readonly routing?: {
    /**
     * Path: <base><pod>/<uid>/, for apps with relative links. Subdomain: <uid>.<domain><base>. Cookie: <base> itself, one ticket in one browser. Connection: <base> itself, for programs; each request or WebSocket waits for a ticket of its own.
     * @default "Path"
     */
    readonly mode?: 'Path' | 'Subdomain' | 'Cookie' | 'Connection';
    /** Where the pool is served; "/" for an app with a host of its own. Unset: /<appName>/. */
    readonly basePath?: string;
    /** The host that the pool answers, in any mode. Unset: whichever host is asked. */
    readonly domain?: string;
    /**
     * For Subdomain mode. True: <uid>.<domain>, which one wildcard rule and certificate cover. False: <pod>.<uid>.<domain>.
     * @default true
     */
    readonly singleLabel?: boolean;
    /**
     * Sets cookies that work inside another site's iframe. Browsers take them over HTTPS only.
     * @default false
     */
    readonly embeddable?: boolean;
  };
  /** When a ticket ends, and what its holder is told. */
  readonly session?: {
    /**
     * A ticket ends after this long with no open connection and no request.
     * @default 30
     */
    readonly idleTimeoutSeconds?: number;
    /** A ticket ends after this long without activity, connected or not. WebSocket pings and pongs are no activity. Unset: no limit. */
    readonly inactivityTimeoutSeconds?: number;
    /**
     * What counts as activity. Traffic: data from the client, and input on a page with the session script. Input: while such a page is open, only its input, so that an app that polls can become inactive.
     * @default "Traffic"
     */
    readonly activity?: 'Traffic' | 'Input';
    /** A ticket ends this long after its grant, in use or not. Unset: no limit. */
    readonly maxLifetimeSeconds?: number;
    /** A session is guaranteed this long. After that it can be ended, with a warning, for a waiting visitor whom nothing else will serve. Unset: never. */
    readonly turnSeconds?: number;
    /**
     * How long the session script counts down before a lifetime or inactivity limit, or the end of a turn. A warning takes at most half of its limit.
     * @default 60
     */
    readonly warningSeconds?: number;
    /**
     * Puts the session script into the app's HTML pages. It holds the ticket while a page is open, shows notices and resumes WebSockets.
     * @default false
     */
    readonly injectScript?: boolean;
    /** After a WebSocket is dropped, the ticket does not end as idle for this long, and the session script can resume the socket. Unset: a drop is a close. */
    readonly reconnectSeconds?: number;
    /**
     * Adds a container to each scaled Pod that holds the app's side of resumable sockets, so that they outlive the operator's replicas. It needs reconnectSeconds. Changing it is a rollout.
     * @default false
     */
    readonly sidecar?: boolean;
  };
  /** Limits on waiting. */
  readonly queue?: {
    /**
     * How many places the queue holds. With 0, nobody waits.
     * @default 10000
     */
    readonly maxLength?: number;
    /** Tickets plus places for one client address (a /64 for IPv6). Unset: no limit, since a classroom shares one address. */
    readonly maxPerClient?: number;
    /** For Connection mode. A request that has waited this long gets 503 WaitedTooLong. Unset: 300. */
    readonly maxWaitSeconds?: number;
  };
  /** Ties tickets to the users of an authenticating ingress. */
  readonly identity?: {
    /** The header that holds the user's name, such as X-Forwarded-User. It counts only from --trusted-proxies. Unset: visitors are anonymous. */
    readonly header?: string;
    /** The header that holds the user's groups, such as X-Forwarded-Groups. It counts only from --trusted-proxies. */
    readonly groupsHeader?: string;
    /**
     * What stands between two groups in groupsHeader. Authentik uses "|". The header may also be repeated.
     * @default ","
     */
    readonly groupsSeparator?: ',' | '|' | ';';
    /** Groups whose members may use the app, compared exactly. With this list or allowUsers, a user must be on one of them. */
    readonly allowGroups?: readonly string[];
    /** Users who may use the app, compared exactly. */
    readonly allowUsers?: readonly string[];
    /**
     * How many tickets one user may hold. A user at the limit gets their running session back.
     * @default 1
     */
    readonly maxTicketsPerUser?: number;
    /**
     * When true, a ticket's log lines name its user, in the field user.
     * @default false
     */
    readonly logUsers?: boolean;
  };
  /** Puts the pool in the directory that a host with several pools shows at /. {} is enough. Unset: not listed. */
  readonly listing?: {
    /** A note below the title, as plain text. */
    readonly description?: string;
  };
  /** What the gateway's own pages show. Texts are shown as plain text. */
  readonly waitingRoom?: {
    /** The page's heading. Unset: the appName. */
    readonly title?: string;
    /** A note below the heading. */
    readonly message?: string;
    /** An image above the heading, as a data: URI of a PNG, JPEG, WebP or SVG. */
    readonly logo?: string;
    /** The accent color, as "#rrggbb". It is made darker or lighter where text would be hard to read. */
    readonly color?: string;
    /** Where visitors get help: an https: or mailto: address. */
    readonly helpUrl?: string;
    /** The language of pages and notices. Unset: by the browser's Accept-Language, else English. */
    readonly language?: 'en' | 'de' | 'fr' | 'es';
  };
}

/** A valid spec with the schema's defaults filled in. */
export interface DefaultedSpec {
  readonly deploymentRef: {
    readonly name: string;
  };
  readonly podSelector?: {
    readonly matchLabels?: Readonly<Record<string, string>>;
    readonly matchExpressions?: readonly {
      readonly key: string;
      readonly operator: 'In' | 'NotIn' | 'Exists' | 'DoesNotExist';
      readonly values?: readonly string[];
    }[];
  };
  readonly appName?: string;
  readonly port: number;
  readonly ticketsPerPod: number;
  readonly spareTickets: number;
  readonly maxScaledPods: number;
  readonly cooldownSeconds: number;
  readonly maxPodAgeSeconds?: number;
  readonly schedule?: readonly {
    readonly name: string;
    readonly tickets: number;
    readonly timeZone: string;
    readonly start: string;
    readonly end: string;
    readonly days?: readonly ('Mon' | 'Tue' | 'Wed' | 'Thu' | 'Fri' | 'Sat' | 'Sun')[];
    readonly from?: string;
    readonly until?: string;
    readonly except: readonly string[];
    readonly leadSeconds: number;
  }[];
  readonly paused: boolean;
  readonly maintenance?: {
    readonly start: string;
    readonly end?: string;
    readonly message?: string;
  };
  readonly placement: 'Packed' | 'Spread';
  readonly podReuse: 'Always' | 'Never';
  readonly evictionProtection: boolean;
  readonly backend: {
    readonly port?: number | string;
    readonly path: string;
    readonly staticPaths: readonly string[];
  };
  readonly routing: {
    readonly mode: 'Path' | 'Subdomain' | 'Cookie' | 'Connection';
    readonly basePath?: string;
    readonly domain?: string;
    readonly singleLabel: boolean;
    readonly embeddable: boolean;
  };
  readonly session: {
    readonly idleTimeoutSeconds: number;
    readonly inactivityTimeoutSeconds?: number;
    readonly activity: 'Traffic' | 'Input';
    readonly maxLifetimeSeconds?: number;
    readonly turnSeconds?: number;
    readonly warningSeconds: number;
    readonly injectScript: boolean;
    readonly reconnectSeconds?: number;
    readonly sidecar: boolean;
  };
  readonly queue: {
    readonly maxLength: number;
    readonly maxPerClient?: number;
    readonly maxWaitSeconds?: number;
  };
  readonly identity: {
    readonly header?: string;
    readonly groupsHeader?: string;
    readonly groupsSeparator: ',' | '|' | ';';
    readonly allowGroups?: readonly string[];
    readonly allowUsers?: readonly string[];
    readonly maxTicketsPerUser: number;
    readonly logUsers: boolean;
  };
  readonly listing?: {
    readonly description?: string;
  };
  readonly waitingRoom: {
    readonly title?: string;
    readonly message?: string;
    readonly logo?: string;
    readonly color?: string;
    readonly helpUrl?: string;
    readonly language?: 'en' | 'de' | 'fr' | 'es';
  };
}

export interface TicketPoolStatus {
  /** The generation of the spec that this status describes. -1 until an operator has seen the pool. */
  readonly observedGeneration?: number;
  /** The conditions in one word. */
  readonly state?: 'Ready' | 'Progressing' | 'Degraded' | 'Paused' | 'Deleting';
  /** Slots that could be granted now. */
  readonly freeTickets?: number;
  /** Tickets that visitors hold. */
  readonly activeTickets?: number;
  /** Visitors who are present in the queue and have no offer yet. */
  readonly waiting?: number;
  /** Ready Pods, base and scaled. */
  readonly readyPods?: number;
  /** Pods that the pool made, starting and draining ones included. */
  readonly scaledPods?: number;
  /** Pods of an earlier template that are left. 0 once a rollout is over. */
  readonly outdatedPods?: number;
  /** The generation of the Deployment that this status describes. 0 without one. */
  readonly deploymentGeneration?: number;
  /** The base path at which the pool is served. */
  readonly path?: string;
  /** The latest Pod template of which a Pod has been available. A new leader goes on with the rollout from there. */
  readonly provenTemplateHash?: string;
  /** The latest Pod template of which a Pod has answered an HTTP request. Its Pods get no visitor while they are silent. */
  readonly answeredTemplateHash?: string;
  /** With --host-ownership strict: the hosts that this pool holds for its namespace. *.<domain> stands for all names below it. */
  readonly hosts?: readonly string[];
  /** The window of spec.schedule that is open, or else the next one. */
  readonly window?: {
    /** The window's name. */
    readonly name: string;
    /** When it starts, in UTC. */
    readonly start: string;
    /** When it ends, in UTC. */
    readonly end: string;
    /** How many slots it wants. */
    readonly tickets: number;
    /** Whether its slots are wanted now: from leadSeconds before start, until end. */
    readonly open: boolean;
  };
  /** Ready, Progressing, Degraded and ScalingLimited. */
  readonly conditions?: readonly {
    /** Which condition this is. */
    readonly type: string;
    /** Whether it holds. */
    readonly status: 'True' | 'False' | 'Unknown';
    /** Why, in one word. */
    readonly reason: string;
    /** Why, in a sentence. */
    readonly message: string;
    /** The generation of the spec that it was judged on. */
    readonly observedGeneration?: number;
    /** When its status last changed. */
    readonly lastTransitionTime: string;
  }[];
}
