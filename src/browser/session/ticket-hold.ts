import { updatesQuery, type TicketUpdate, type Warning } from '../../pool/script-protocol/keepalive.js';
import { LinkClose } from '../../pool/script-protocol/resume.js';
import { CONNECT_MS, Link } from './link.js';

/** A link that lasted this long is replaced without a pause. */
const STABLE_MS = 2000;
/** With this code a replica that is shutting down sends its pages to another. */
const RESTART = 1012;
const LONGEST_PAUSE_SECONDS = 10;

export interface HoldHandlers {
  dial(url: string): WebSocket;
  /** Resolves when another attempt is worth making, with whether the gateway answers. */
  beforeRetry(): Promise<boolean>;
  onConnected(connected: boolean): void;
  onWarning(warning: Warning | null): void;
  /** The reason is empty if it is not known. */
  onEnded(reason: string): void;
}

/** Holds the ticket with a socket of its own while the page is open, and hears on it how the ticket stands. */
export class TicketHold {
  private readonly page = Math.random().toString(36).slice(2);
  private link: Link | undefined;
  private openedAt: number | undefined;
  private uid: string | undefined;
  /** Attempts in a row that failed although the gateway answered requests. */
  private refusals = 0;
  private stopped = false;

  constructor(
    private readonly url: string,
    private readonly handlers: HoldHandlers,
  ) {}

  connect(): void {
    if (this.stopped) return;
    const link = new Link(this.handlers.dial(this.url + updatesQuery(this.page)), {
      onOpen: () => {
        this.openedAt = Date.now();
        this.refusals = 0;
        // An older gateway sends nothing, so silence counts only from the first update.
        link.allowSilence(undefined);
        this.handlers.onConnected(true);
      },
      onMessage: (data) => this.hear(link, JSON.parse(data as string) as TicketUpdate),
      onLost: (code, reason) =>
        code === LinkClose.ticketEnded ? this.handlers.onEnded(reason) : this.recover(code),
    });
    link.allowSilence(CONNECT_MS);
    this.link = link;
  }

  /** Replaces the link, which a change of network has probably broken. */
  relink(): void {
    this.link?.lose();
  }

  stop(): void {
    this.stopped = true;
    this.link?.close(LinkClose.done);
    this.link = undefined;
  }

  private hear(link: Link, { uid, heartbeatMs, warning }: TicketUpdate): void {
    if (uid !== (this.uid ??= uid)) return this.handlers.onEnded('');
    link.expectHeartbeats(heartbeatMs);
    if (warning !== undefined) this.handlers.onWarning(warning);
  }

  private recover(code: number): void {
    const { openedAt, handlers } = this;
    this.link = this.openedAt = undefined;
    if (openedAt !== undefined && code !== RESTART) handlers.onConnected(false);
    if (openedAt !== undefined && Date.now() - openedAt > STABLE_MS) return this.connect();
    void handlers.beforeRetry().then((answers) => {
      // An ingress or a policy may bar this socket and let the app work, which is no lost connection.
      if (answers || this.uid !== undefined) handlers.onConnected(answers);
      const pauseSeconds = answers ? Math.min(this.refusals++, LONGEST_PAUSE_SECONDS) : 0;
      setTimeout(() => this.connect(), pauseSeconds * 1000);
    });
  }
}
