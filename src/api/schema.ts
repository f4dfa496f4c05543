/** The one schema of the spec. The CRD, the types, the reference page, validation and defaults all come from it. */
import { maintenanceSchema, scheduleSchema } from './schedule-schema.js';
import { choice, flag, integer, section, text, YEAR_SECONDS, type Schema } from './schema-builders.js';

export const DNS_NAME = '[a-z0-9]([-a-z0-9]*[a-z0-9])?(\\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*';
const PATH = "^/[-A-Za-z0-9._~!$&'()*+,=:@%/]*$";

const headerName = (description: string): Schema =>
  text(description, 128, '^[A-Za-z0-9][-A-Za-z0-9_]*$', 'an HTTP header name, such as X-Forwarded-User');

const names = (description: string): Schema => ({
  type: 'array',
  description,
  maxItems: 1000,
  items: { type: 'string', maxLength: 512 },
});

const labelValue = text(
  "A label's value.",
  63,
  '^([A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?)?$',
  'a label value: letters, digits, "-", "_" and ".", with a letter or digit at each end',
);

const podSelector: Schema = {
  type: 'object',
  description:
    "Selects further base Pods in the pool's namespace, beside the Deployment's: a second version, or single Pods.",
  properties: {
    matchLabels: {
      type: 'object',
      description: 'Labels that a Pod must carry.',
      maxProperties: 64,
      additionalProperties: labelValue,
    },
    matchExpressions: {
      type: 'array',
      description: "Requirements that a Pod's labels must all meet.",
      maxItems: 64,
      items: {
        type: 'object',
        required: ['key', 'operator'],
        properties: {
          key: text(
            "The label's key.",
            317,
            `^(${DNS_NAME}/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$`,
            'a label key, such as "app" or "example.org/tier"',
          ),
          operator: {
            type: 'string',
            description: 'How the label relates to the values.',
            enum: ['In', 'NotIn', 'Exists', 'DoesNotExist'],
          },
          values: {
            type: 'array',
            description: 'The values, for In and NotIn.',
            maxItems: 256,
            items: labelValue,
          },
        },
      },
    },
  },
};

export const specSchema: Schema = {
  type: 'object',
  description:
    'What the pool serves, and how. Every field can be changed on a live pool; no change but maintenance ends a ticket.',
  required: ['deploymentRef'],
  properties: {
    deploymentRef: {
      type: 'object',
      description:
        'The Deployment whose Pods serve visitors, and whose template scaled Pods copy. It is read, never written, and may appear after the pool.',
      required: ['name'],
      properties: {
        name: text(
          "The Deployment's name, in the pool's namespace.",
          253,
          `^${DNS_NAME}$`,
          'a Kubernetes name: lower-case letters, digits, "-" and "."',
        ),
      },
    },
    podSelector,
    appName: text(
      "The pool's name in addresses and metrics. Unset: the TicketPool's own name.",
      253,
      '^[A-Za-z0-9][-A-Za-z0-9._~]*$',
      'letters, digits, "-", ".", "_" and "~", starting with a letter or digit',
    ),
    port: integer(
      "The gateway's port. Pools with different domains or base paths may share one. The operator's Service must list it.",
      1,
      65535,
      9001,
    ),
    ticketsPerPod: integer('How many visitors one Pod serves at a time.', 1, 1000, 1),
    spareTickets: integer(
      'How many free tickets to keep warm. With 0 and no base Pod, the pool scales to zero.',
      0,
      1_000_000,
      2,
    ),
    maxScaledPods: integer(
      'How many Pods the pool may add to the base Pods. 0 turns scaling off.',
      0,
      100_000,
      1,
    ),
    cooldownSeconds: integer('How long a scaled Pod is empty before it may be removed.', 0, YEAR_SECONDS, 10),
    maxPodAgeSeconds: integer(
      'A scaled Pod older than this, plus up to a tenth, is replaced as in a rollout. No ticket ends. Unset: no limit.',
      1,
      YEAR_SECONDS,
    ),
    schedule: scheduleSchema,
    paused: flag('When true, holders stay, nobody new is admitted, and idle scaled Pods are removed.', false),
    maintenance: maintenanceSchema,
    placement: choice(
      'Which Pod a visitor gets. Packed: base Pods, then the fullest, so that others can empty. Spread: the emptiest.',
      'Packed',
      'Spread',
    ),
    podReuse: choice(
      'With Never, a Pod serves one ticket and is then replaced, and only scaled Pods serve.',
      'Always',
      'Never',
    ),
    evictionProtection: flag(
      'Keeps node drains and cluster autoscalers away from Pods that hold tickets.',
      true,
    ),
    backend: section(
      "Where the app listens in a Pod. A Pod's annotations ticketpool.dev/port and ticketpool.dev/path override it.",
      {
        port: {
          description:
            'A port number, or the name of a containerPort. Unset: the first declared containerPort, else 80.',
          'x-kubernetes-int-or-string': true,
          anyOf: [{ type: 'integer' }, { type: 'string' }],
          minimum: 1,
          maximum: 65535,
          maxLength: 15,
          pattern: '^([0-9]+-?)*[a-z](-?[a-z0-9])*$',
          expected: 'a number without quotes, or a port name such as "http"',
        },
        path: {
          ...text(
            "The path under which the app is served in the Pod. It takes the place of the session's path.",
            512,
            PATH,
            'a path that starts with "/", with no query, ";" or space',
          ),
          default: '/',
        },
        staticPaths: {
          type: 'array',
          description:
            "In Cookie mode, prefixes below the session's address, such as /static/, whose files a browser may keep from one ticket to the next. They must be the same for every visitor.",
          default: [],
          maxItems: 32,
          items: text('A prefix.', 512, PATH, 'a path that starts with "/", with no query, ";" or space'),
        },
      },
    ),
    routing: section("How a visitor's session is addressed.", {
      mode: choice(
        'Path: <base><pod>/<uid>/, for apps with relative links. Subdomain: <uid>.<domain><base>. Cookie: <base> itself, one ticket in one browser. Connection: <base> itself, for programs; each request or WebSocket waits for a ticket of its own.',
        'Path',
        'Subdomain',
        'Cookie',
        'Connection',
      ),
      basePath: text(
        'Where the pool is served; "/" for an app with a host of its own. Unset: /<appName>/.',
        512,
        '^/([-A-Za-z0-9._~]+/)*[-A-Za-z0-9._~]*$',
        'a path that starts with "/", of letters, digits, "-", ".", "_" and "~"',
      ),
      domain: text(
        'The host that the pool answers, in any mode. Unset: whichever host is asked.',
        253,
        `^${DNS_NAME}$`,
        'a lower-case host name, with no scheme, port or "*"',
      ),
      singleLabel: flag(
        'For Subdomain mode. True: <uid>.<domain>, which one wildcard rule and certificate cover. False: <pod>.<uid>.<domain>.',
        true,
      ),
      embeddable: flag(
        "Sets cookies that work inside another site's iframe. Browsers take them over HTTPS only.",
        false,
      ),
    }),
    session: section('When a ticket ends, and what its holder is told.', {
      idleTimeoutSeconds: integer(
        'A ticket ends after this long with no open connection and no request.',
        1,
        YEAR_SECONDS,
        30,
      ),
      inactivityTimeoutSeconds: integer(
        'A ticket ends after this long without activity, connected or not. WebSocket pings and pongs are no activity. Unset: no limit.',
        1,
        YEAR_SECONDS,
      ),
      activity: choice(
        'What counts as activity. Traffic: data from the client, and input on a page with the session script. Input: while such a page is open, only its input, so that an app that polls can become inactive.',
        'Traffic',
        'Input',
      ),
      maxLifetimeSeconds: integer(
        'A ticket ends this long after its grant, in use or not. Unset: no limit.',
        1,
        YEAR_SECONDS,
      ),
      turnSeconds: integer(
        'A session is guaranteed this long. After that it can be ended, with a warning, for a waiting visitor whom nothing else will serve. Unset: never.',
        1,
        YEAR_SECONDS,
      ),
      warningSeconds: integer(
        'How long the session script counts down before a lifetime or inactivity limit, or the end of a turn. A warning takes at most half of its limit.',
        1,
        YEAR_SECONDS,
        60,
      ),
      injectScript: flag(
        "Puts the session script into the app's HTML pages. It holds the ticket while a page is open, shows notices and resumes WebSockets.",
        false,
      ),
      reconnectSeconds: integer(
        'After a WebSocket is dropped, the ticket does not end as idle for this long, and the session script can resume the socket. Unset: a drop is a close.',
        1,
        YEAR_SECONDS,
      ),
      sidecar: flag(
        "Adds a container to each scaled Pod that holds the app's side of resumable sockets, so that they outlive the operator's replicas. It needs reconnectSeconds. Changing it is a rollout.",
        false,
      ),
    }),
    queue: section('Limits on waiting.', {
      maxLength: integer('How many places the queue holds. With 0, nobody waits.', 0, 1_000_000, 10_000),
      maxPerClient: integer(
        'Tickets plus places for one client address (a /64 for IPv6). Unset: no limit, since a classroom shares one address.',
        1,
        1_000_000,
      ),
      maxWaitSeconds: integer(
        'For Connection mode. A request that has waited this long gets 503 WaitedTooLong. Unset: 300.',
        1,
        7 * 86_400,
      ),
    }),
    identity: section('Ties tickets to the users of an authenticating ingress.', {
      header: headerName(
        "The header that holds the user's name, such as X-Forwarded-User. It counts only from --trusted-proxies. Unset: visitors are anonymous.",
      ),
      groupsHeader: headerName(
        "The header that holds the user's groups, such as X-Forwarded-Groups. It counts only from --trusted-proxies.",
      ),
      groupsSeparator: choice(
        'What stands between two groups in groupsHeader. Authentik uses "|". The header may also be repeated.',
        ',',
        '|',
        ';',
      ),
      allowGroups: names(
        'Groups whose members may use the app, compared exactly. With this list or allowUsers, a user must be on one of them.',
      ),
      allowUsers: names('Users who may use the app, compared exactly.'),
      maxTicketsPerUser: integer(
        'How many tickets one user may hold. A user at the limit gets their running session back.',
        1,
        1000,
        1,
      ),
      logUsers: flag("When true, a ticket's log lines name its user, in the field user.", false),
    }),
    listing: {
      type: 'object',
      description:
        'Puts the pool in the directory that a host with several pools shows at /. {} is enough. Unset: not listed.',
      properties: {
        description: {
          type: 'string',
          description: 'A note below the title, as plain text.',
          maxLength: 2000,
        },
      },
    },
    waitingRoom: section("What the gateway's own pages show. Texts are shown as plain text.", {
      title: { type: 'string', description: "The page's heading. Unset: the appName.", maxLength: 253 },
      message: { type: 'string', description: 'A note below the heading.', maxLength: 2000 },
      logo: text(
        'An image above the heading, as a data: URI of a PNG, JPEG, WebP or SVG.',
        65_536,
        '^data:image/(png|jpeg|webp|svg[+]xml)(;[-A-Za-z0-9=]+)*,',
        'a data: URI of a PNG, JPEG, WebP or SVG, such as "data:image/png;base64,iVBOR…"',
      ),
      color: text(
        'The accent color, as "#rrggbb". It is made darker or lighter where text would be hard to read.',
        7,
        '^#[0-9A-Fa-f]{6}$',
        'a color such as "#005a9c", in quotes',
      ),
      helpUrl: text(
        'Where visitors get help: an https: or mailto: address.',
        2000,
        '^(https://[^\\x00-\\x20/]|mailto:[^\\x00-\\x20])[^\\x00-\\x20]*$',
        'an address that starts with "https://" or "mailto:", with no space',
      ),
      language: {
        type: 'string',
        description:
          "The language of pages and notices. Unset: by the browser's Accept-Language, else English.",
        enum: ['en', 'de', 'fr', 'es'],
      },
    }),
  },
};
