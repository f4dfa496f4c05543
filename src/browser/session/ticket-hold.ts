import {
  updatesQuery,
  type PageReport,
  type TicketUpdate,
  type Warning,
} from '../../pool/script-protocol/keepalive.js';
import { LinkClose } from '../../pool/script-protocol/resume.js';
import { CONNECT_MS, Link } from './link.js';

/** A link that lasted this long is replaced without a pause. */
const STABLE_MS = 2000;
/** With this code a replica that is shutting down sends its pages to another. */
const RESTART = 1012;
const LONGEST_PAUSE_SECONDS = 10;
const REPORT_INPUT_EVERY_MS = 3000;
/** A browser need not tell that a policy has barred the first socket, so it is given only this long. */
const FIRST_SOCKET_MS = 1000;

export interface HoldHandlers {
  dial(url: string): WebSocket;
  /** Resolves when another attempt is worth making, with whether the gateway answers. */
  beforeRetry(): Promise<boolean>;
  onConnected(connected: boolean): void;
  /** Called once, at the first update. */
  onTicketKnown(uid: string): void;
  onWarning(warning: Warning | null, countsInput: boolean): void;
  onMaintenance(maintenance: TicketUpdate['maintenance']): void;
  /** The reason is empty if it is not known. */
  onEnded(reason: string): void;
}

function randomName(): string {
  return Math.random().toString(36).slice(2);
}

/** Holds the ticket with a socket of its own while the page is open, reports input on it, and hears how the ticket stands. */
export class TicketHold {
  /** The name of the socket that opened last. */
  socketName: string | undefined;
  private readonly page = randomName();
  private link: Link | undefined;
  /** Holds the ticket while no socket opens. `default-src https:` and some proxies allow only requests. */
  private stream: EventSource | undefined;
  private readonly firstSocketTimer = setTimeout(() => this.openStream(), FIRST_SOCKET_MS);
  private openedAt: number | undefined;
  private uid: string | undefined;
  /** Attempts in a row that failed although the gateway answered requests. */
  private refusals = 0;
  private stopped = false;
  /** Opening the page counts as input. */
  private hasUnreportedInput = true;
  /** Runs for a few seconds after each report of input, and holds the next one back. */
  private reportPause: ReturnType<typeof setTimeout> | undefined;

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
        this.closeStream();
        // An older gateway sends nothing, so silence counts only from the first update.
        link.allowSilence(undefined);
        this.handlers.onConnected(true);
        const replaces = this.socketName;
        this.socketName = randomName();
        this.send({ name: this.socketName, replaces });
        this.report();
      },
      onMessage: (data) => this.hear(link, JSON.parse(data as string) as TicketUpdate),
      onLost: (code, reason) =>
        code === LinkClose.ticketEnded ? this.handlers.onEnded(reason) : this.recover(code),
    });
    link.allowSilence(CONNECT_MS);
    this.link = link;
  }

  noteInput(): void {
    this.hasUnreportedInput = true;
    if (this.reportPause === undefined) this.report();
  }

  /** Tells the gateway that the socket of that name is gone for good. */
  replace(name: string | undefined): void {
    this.send({ replaces: name });
  }

  /** Replaces the link, which a change of network has probably broken. */
  relink(): void {
    this.link?.lose();
  }

  stop(): void {
    this.stopped = true;
    this.closeStream();
    this.link?.close(LinkClose.done);
    this.link = undefined;
  }

  private openStream(): void {
    if (this.stopped || (this.stream && this.stream.readyState !== EventSource.CLOSED)) return;
    this.stream = new EventSource(this.url.replace(/^ws/, 'http'));
    this.stream.onmessage = ({ data }: MessageEvent<string>) =>
      this.hear(undefined, JSON.parse(data) as TicketUpdate);
    this.stream.addEventListener('ended', ({ data }: MessageEvent<string>) => this.handlers.onEnded(data));
  }

  private closeStream(): void {
    clearTimeout(this.firstSocketTimer);
    this.stream?.close();
  }

  private send(report: PageReport): void {
    this.link?.send(JSON.stringify(report));
  }

  private report(): void {
    const input = this.hasUnreportedInput;
    if (this.openedAt !== undefined) this.send({ input });
    else if (this.stream && this.stream.readyState !== EventSource.CLOSED) this.postInput();
    else return;
    this.hasUnreportedInput = false;
    if (!input) return;
    clearTimeout(this.reportPause);
    this.reportPause = setTimeout(() => this.endReportPause(), REPORT_INPUT_EVERY_MS);
  }

  /** A stream has no way back. */
  private postInput(): void {
    const init = { method: 'POST', redirect: 'error' } as const;
    fetch(this.url.replace(/^ws/, 'http'), init).catch(() => (this.hasUnreportedInput = true));
  }

  private endReportPause(): void {
    clearTimeout(this.reportPause);
    this.reportPause = undefined;
    if (this.hasUnreportedInput) this.report();
  }

  private hear(
    link: Link | undefined,
    { uid, heartbeatMs, warning, maintenance, countsInput = false }: TicketUpdate,
  ): void {
    if (this.uid === undefined) this.handlers.onTicketKnown((this.uid = uid));
    if (uid !== this.uid) return this.handlers.onEnded('');
    link?.expectHeartbeats(heartbeatMs);
    if (warning === undefined) return;
    this.handlers.onMaintenance(maintenance);
    if (warning?.reason === 'inactive' && countsInput) {
      // The limit may be shorter than the pause. Input that was held back makes the countdown needless.
      const isNeedless = this.hasUnreportedInput;
      this.endReportPause();
      if (isNeedless) return;
    }
    this.handlers.onWarning(warning, countsInput);
  }

  private recover(code: number): void {
    const { openedAt, handlers } = this;
    this.link = this.openedAt = undefined;
    if (openedAt !== undefined && code !== RESTART) handlers.onConnected(false);
    if (openedAt !== undefined && Date.now() - openedAt > STABLE_MS) return this.connect();
    void handlers.beforeRetry().then((answers) => {
      // An ingress or a policy may bar this socket and let the app work, which is no lost connection.
      if (answers || this.uid !== undefined) handlers.onConnected(answers);
      if (answers && this.refusals > 0) this.openStream();
      const pauseSeconds = answers ? Math.min(this.refusals++, LONGEST_PAUSE_SECONDS) : 0;
      setTimeout(() => this.connect(), pauseSeconds * 1000);
    });
  }
}
