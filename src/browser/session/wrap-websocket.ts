import { ABNORMAL } from '../../pool/script-protocol/resume.js';
import { ResumingSocket, State, type Network } from './resuming-socket.js';

const EVENTS = ['open', 'message', 'error', 'close'] as const;

/** The `ws:` or `wss:` address that the browser would make of it. Undefined if it would throw. */
function resolve(url: string | URL): string | undefined {
  try {
    return new URL(url, document.baseURI).href.replace(/^http/, 'ws');
  } catch {
    return undefined;
  }
}

function leadsToApp(url: string, address: string): boolean {
  return url.startsWith(address) && !url.startsWith(`${address}_ticket/`);
}

/** Gives a class `onopen` and the like. Each becomes a listener when it is first set, as in the browser's own. */
function defineHandlers(prototype: EventTarget): void {
  for (const type of EVENTS) {
    const handlers = new WeakMap<EventTarget, EventListener | null>();
    Object.defineProperty(prototype, `on${type}`, {
      configurable: true,
      enumerable: true,
      get(this: EventTarget) {
        return handlers.get(this) ?? null;
      },
      set(this: EventTarget, handler: unknown) {
        if (!handlers.has(this))
          this.addEventListener(type, (event) => handlers.get(this)?.call(this, event));
        handlers.set(this, typeof handler === 'function' ? (handler as EventListener) : null);
      },
    });
  }
}

/** Leaves the page the browser's own sockets, and has `watch` see each one to the app at `address`. */
export function observeWebSocket(address: string, watch: (socket: EventTarget) => void): void {
  const observed = new Proxy(WebSocket, {
    construct(...args) {
      const socket = Reflect.construct(...args) as WebSocket;
      if (leadsToApp(socket.url, address)) watch(socket);
      return socket;
    },
  });
  observed.prototype.constructor = observed;
  Reflect.set(window, 'WebSocket', observed);
}

/**
 * Replaces `WebSocket` by a class that behaves alike. A socket to the app at `address` is resumable; any other is
 * backed by the browser's own. One class serves both, so that subclasses, `instanceof` and patches all keep working.
 */
export function wrapWebSocket(address: string, network: Network, watch: (socket: EventTarget) => void): void {
  const Native = WebSocket;
  // Not fields, which could clash with those that an app or a subclass adds.
  const backing = new WeakMap<object, { url: string; socket: WebSocket | ResumingSocket }>();
  const stateOf = (wrapper: object): { url: string; socket: WebSocket | ResumingSocket } => {
    const state = backing.get(wrapper);
    if (!state) throw new TypeError('Illegal invocation');
    return state;
  };

  function plain(wrapper: EventTarget, url: string | URL, protocols: string[]): WebSocket {
    const socket = new Native(url, protocols);
    socket.onopen = socket.onerror = ({ type }: Event) => wrapper.dispatchEvent(new Event(type));
    socket.onmessage = ({ data, origin }: MessageEvent<unknown>) =>
      wrapper.dispatchEvent(new MessageEvent('message', { data, origin }));
    socket.onclose = (event) => wrapper.dispatchEvent(new CloseEvent('close', event));
    return socket;
  }

  function resuming(wrapper: EventTarget, url: string, protocols: string[]): ResumingSocket {
    const { origin } = new URL(url);
    return new ResumingSocket(url, protocols, network, {
      onOpen: () => wrapper.dispatchEvent(new Event('open')),
      onMessage: (data) => wrapper.dispatchEvent(new MessageEvent('message', { data, origin })),
      onClose: (code, reason, failed) => {
        if (failed) wrapper.dispatchEvent(new Event('error'));
        wrapper.dispatchEvent(new CloseEvent('close', { code, reason, wasClean: code !== ABNORMAL }));
      },
      onDeclined: () => {
        const state = stateOf(wrapper);
        const { binaryType } = state.socket;
        state.socket = Object.assign(plain(wrapper, url, protocols), { binaryType });
      },
    });
  }

  class Wrapper extends EventTarget {
    constructor(url: string | URL, protocols: string | Iterable<string> | null = []) {
      super();
      const resolved = resolve(url) ?? '';
      const list = typeof protocols === 'object' && protocols ? [...protocols] : [String(protocols)];
      const isApp = leadsToApp(resolved, address);
      if (isApp) watch(this);
      backing.set(this, {
        url: resolved,
        socket: isApp ? resuming(this, resolved, list) : plain(this, url, list),
      });
    }

    get url(): string {
      return stateOf(this).url;
    }

    get readyState(): number {
      return stateOf(this).socket.readyState;
    }

    get protocol(): string {
      return stateOf(this).socket.protocol;
    }

    get extensions(): string {
      return stateOf(this).socket.extensions;
    }

    get bufferedAmount(): number {
      return stateOf(this).socket.bufferedAmount;
    }

    get binaryType(): BinaryType {
      return stateOf(this).socket.binaryType;
    }

    set binaryType(type: BinaryType) {
      if (type === 'blob' || type === 'arraybuffer') stateOf(this).socket.binaryType = type;
    }

    send(data: string | Blob | BufferSource): void {
      if (arguments.length === 0) throw new TypeError('WebSocket.send needs a message.');
      stateOf(this).socket.send(data);
    }

    close(code?: number, reason?: string): void {
      const { socket } = stateOf(this);
      // The browser's own converts its arguments, so that `close('1000')` works.
      if (code === undefined && reason === undefined) socket.close();
      else
        socket.close(
          code === undefined ? code : Math.trunc(Number(code)),
          reason === undefined ? '' : String(reason),
        );
    }
  }

  defineHandlers(Wrapper.prototype);
  Object.assign(Wrapper, State);
  Object.assign(Wrapper.prototype, State);
  Object.defineProperty(Wrapper.prototype, Symbol.toStringTag, { value: 'WebSocket' });
  Object.defineProperty(Wrapper, 'name', { value: 'WebSocket' });
  Reflect.set(window, 'WebSocket', Wrapper);
}
