/** What we know of each framework. `ticketpool create`, `TicketedApp` and the examples all take it from here. */
import { isMapping } from '../api/mapping.js';
import type { TicketPoolSpec } from '../api/types.generated.js';

export type PoolSettings = Omit<TicketPoolSpec, 'deploymentRef'>;

export interface Preset {
  /** Starts the app from the container's working directory. */
  readonly command?: readonly string[];
  /** The framework's flags. They stay when a user gives another command. */
  readonly args?: readonly string[];
  /** Set after PORT and POD_IP, which they may name. */
  readonly variables?: Readonly<Record<string, string>>;
  /** A path that the app answers only while it can serve. Unset: the probe opens a TCP connection. */
  readonly probePath?: string;
  readonly pool: PoolSettings;
}

/** The port in the container, unless the user names another. The app learns it from the variable PORT. */
export const PRESET_PORT = 8080;
export const PROBE_TIMING = { periodSeconds: 2, timeoutSeconds: 3 };

const POOL: PoolSettings = {
  spareTickets: 1,
  maxScaledPods: 10,
  session: { injectScript: true, reconnectSeconds: 120, activity: 'Input' },
};

/** For apps whose links are absolute. The others work in the default Path mode. */
const AT_THE_ROOT = { mode: 'Cookie', basePath: '/' } as const;

/** For an app of which we know only that it listens on a port. */
export const NO_PRESET: Preset = {
  pool: { ...POOL, session: { injectScript: true, reconnectSeconds: 120 } },
};

export const PRESETS = {
  shiny: {
    command: ['Rscript', '-e', "shiny::runApp(host = '$(POD_IP)', port = $(PORT))"],
    // R itself must answer this one. Another thread serves static files, even while R is blocked.
    probePath: '/',
    // These folders end in a version. Bootstrap's is left out, since bslib compiles each theme into it.
    pool: { ...POOL, backend: { staticPaths: ['/shiny-javascript-', '/shiny-css-', '/jquery-3.'] } },
  },
  streamlit: {
    command: ['streamlit', 'run', 'app.py'],
    args: [
      '--server.address=$(POD_IP)',
      '--server.port=$(PORT)',
      '--server.headless=true',
      '--server.fileWatcherType=none',
      '--browser.gatherUsageStats=false',
    ],
    probePath: '/_stcore/health',
    pool: { ...POOL, backend: { staticPaths: ['/static/'] } },
  },
  dash: {
    command: ['python3', 'app.py'],
    // app.run() reads HOST and PORT.
    variables: { HOST: '$(POD_IP)' },
    probePath: '/_dash-layout',
    pool: { ...POOL, routing: AT_THE_ROOT, backend: { staticPaths: ['/_dash-component-suites/'] } },
  },
  gradio: {
    command: ['python3', 'app.py'],
    variables: {
      GRADIO_SERVER_NAME: '$(POD_IP)',
      GRADIO_SERVER_PORT: '$(PORT)',
      GRADIO_ANALYTICS_ENABLED: 'False',
    },
    probePath: '/config',
    pool: { ...POOL, routing: AT_THE_ROOT, backend: { staticPaths: ['/assets/'] } },
  },
  jupyterlab: {
    command: ['jupyter', 'lab'],
    args: [
      '--ip=$(POD_IP)',
      '--port=$(PORT)',
      '--ServerApp.port_retries=0',
      '--no-browser',
      '--allow-root',
      // The ticket takes the token's place.
      '--IdentityProvider.token=',
      // Requests carry the gateway's host name, not the Pod's.
      '--ServerApp.allow_remote_access=True',
      // No news feed, no update check, no search of the package index.
      '--LabApp.news_url=None',
      '--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate',
      '--LabApp.extension_manager=readonly',
    ],
    probePath: '/api',
    pool: {
      ...POOL,
      // Nobody may find the last visitor's files.
      podReuse: 'Never',
      routing: AT_THE_ROOT,
      backend: { staticPaths: ['/static/'] },
      // A closed laptop lid should not cost a notebook.
      session: { ...POOL.session, idleTimeoutSeconds: 600, reconnectSeconds: 600 },
    },
  },
} satisfies Record<string, Preset>;

export type PresetName = keyof typeof PRESETS;

/** An app with a host of its own is served at `/` in Cookie mode, which asks nothing of it. */
export function routingAt(host: string, routing: PoolSettings['routing']): PoolSettings['routing'] {
  return { ...AT_THE_ROOT, ...routing, domain: host };
}

/** The pool's settings with `changes` on top. A section keeps the fields that `changes` does not name. */
export function withChanges(pool: PoolSettings, changes: PoolSettings = {}): PoolSettings {
  const merged: Record<string, unknown> = { ...pool };
  for (const [name, value] of Object.entries(changes)) {
    const earlier = merged[name];
    if (value !== undefined)
      merged[name] = isMapping(earlier) && isMapping(value) ? { ...earlier, ...value } : value;
  }
  return merged;
}
