import type { PlaceUpdate, Waiting } from '../../pool/queue/answer-types.js';
import type { TabValue } from './storage.js';

export interface QueueListener {
  waiting(update: Waiting): void;
  /** Another try follows. The reason is missing when the gateway did not answer at all. */
  refused(reason: string | undefined): void;
  /** With every answer and update. */
  maintenance(notice: Waiting['maintenance']): void;
  /** The visitor was away for too long. `waiting` or `refused` follows. */
  placeRanOut(): void;
  /** After this and `shutOut`, nothing more happens. */
  granted(url: string): void;
  shutOut(reason: 'SignInRequired' | 'NotAllowed'): void;
}

export interface QueueOptions {
  /** The pool's `_ticket`. */
  readonly endpoint: string;
  readonly savedPlace: TabValue;
  /** Set where all tabs of a browser share one place. */
  readonly browser: string | undefined;
}

type Body =
  | Waiting
  | { state: 'granted'; url: string }
  | { state?: 'refused'; reason?: string; position?: number; maintenance?: Waiting['maintenance'] };

/** A paused pool refuses every POST, but tells a visitor who keeps a place where it is. */
function withKeptPlace(body: Body, place: string | undefined): Body {
  if (body.state !== undefined || place === undefined || body.position === undefined) return body;
  const { position, maintenance } = body;
  return {
    state: 'waiting',
    place,
    position,
    estimatedWaitSeconds: null,
    podStarting: false,
    reason: 'Paused',
    maintenance,
  };
}

/** Asks for a ticket until there is one. The socket tells when to ask; without one, timers do. */
export function queueUp({ endpoint, savedPlace, browser }: QueueOptions, listener: QueueListener): void {
  // A visitor counts as present for 10 s after a poll, and keeps the place for 90 s more.
  const POLL_MS = 3000;
  const SILENCE_MS = 40_000;
  let place = savedPlace.read();
  let position: number | undefined;
  let socket: WebSocket | undefined;
  let socketSpoke = false;
  let socketOpenedAt = 0;
  let socketTries = 0;
  let failures = 0;
  let heardAt = Date.now();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let phase: 'resting' | 'asking' | 'asking-and-due' | 'done' = 'resting';

  /** The jitter spreads the crowd that a restarting replica drops all at once. */
  function askIn(milliseconds: number): void {
    clearTimeout(timer);
    timer = setTimeout(ask, milliseconds + Math.random() * (milliseconds / 2 + 500));
  }

  function backOff(tries: number): number {
    return Math.min(200 * 2 ** tries, POLL_MS);
  }

  function keep(update: Waiting): void {
    ({ place, position } = update);
    heardAt = Date.now();
    savedPlace.write(place);
    listener.maintenance(update.maintenance);
    listener.waiting(update);
  }

  function hangUp(): void {
    if (socket) socket.onmessage = socket.onclose = null;
    socket?.close();
    socket = undefined;
    socketSpoke = false;
  }

  function watch(token: string): void {
    const patient = socket !== undefined || socketTries > 4;
    if (socketSpoke || (patient && Date.now() - socketOpenedAt < 15_000)) return;
    hangUp();
    socketOpenedAt = Date.now();
    socketTries++;
    socket = new window.WebSocket(`ws${endpoint.slice(4)}/watch?place=${encodeURIComponent(token)}`);
    socket.onmessage = (event: MessageEvent<string>) => {
      const update = JSON.parse(event.data) as PlaceUpdate;
      if (update.state === 'ready') {
        hangUp();
        return socketTries > 1 ? askIn(backOff(socketTries)) : ask();
      }
      socketSpoke = true;
      socketTries = 0;
      keep(update);
      askIn(SILENCE_MS);
    };
    socket.onclose = () => {
      hangUp();
      askIn(backOff(socketTries));
    };
  }

  /** Resolves to the time until the next POST, if one is needed. */
  async function post(): Promise<number | undefined> {
    const response = await fetch(endpoint, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ place, browser }),
      redirect: 'manual',
      signal: AbortSignal.timeout(30_000),
    });
    // Only an authenticating proxy redirects this request, and only a page load can follow it.
    if (response.status === 401 || response.type === 'opaqueredirect')
      return void listener.shutOut('SignInRequired');
    const body = withKeptPlace((await response.json()) as Body, place);
    failures = 0;
    if (body.state === 'granted') {
      savedPlace.write(undefined);
      return void listener.granted(body.url);
    }
    if (body.state === 'waiting') {
      if (body.placeRanOut) listener.placeRanOut();
      // A socket that did not report this change may be dead, or be watching a place that is gone.
      if (socketSpoke && (body.position !== position || body.placeRanOut)) hangUp();
      keep(body);
      watch(body.place);
      return socketSpoke ? SILENCE_MS : POLL_MS;
    }
    if (body.reason === 'NotAllowed') return void listener.shutOut(body.reason);
    // Only newcomers are refused for these reasons.
    if (place && (body.reason === 'QueueFull' || body.reason === 'ClientLimit')) listener.placeRanOut();
    listener.maintenance(body.maintenance);
    listener.refused(body.reason);
    const retryAfterMs = Number(response.headers.get('Retry-After')) * 1000 || POLL_MS;
    return Math.min(retryAfterMs, place ? POLL_MS : SILENCE_MS);
  }

  /** One POST at a time: two that overlap could each be given a ticket. */
  function ask(): void {
    if (phase === 'asking') phase = 'asking-and-due';
    if (phase !== 'resting') return;
    phase = 'asking';
    clearTimeout(timer);
    void post()
      .catch(() => {
        hangUp();
        // A restarting replica causes a single failure, which is not worth a message.
        if (++failures > 1) listener.refused(undefined);
        return backOff(failures);
      })
      .then((wait) => {
        const due = phase === 'asking-and-due';
        phase = wait === undefined ? 'done' : 'resting';
        if (wait === undefined) hangUp();
        else askIn(due ? 0 : wait);
      });
  }

  function startAfresh(): void {
    hangUp();
    ask();
  }

  window.addEventListener('online', startAfresh);
  // Timers stand still while a phone sleeps, and its socket dies unnoticed.
  document.addEventListener('visibilitychange', () => {
    if (!document.hidden && Date.now() - heardAt > SILENCE_MS) startAfresh();
  });
  ask();
}
