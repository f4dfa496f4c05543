import { KEEPALIVE_PATH, type ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { ABNORMAL, LinkClose, RESUME_PATH, RESUME_SUBPROTOCOL } from '../../pool/script-protocol/resume.js';
import { GatewayProbe } from './gateway-probe.js';
import type { NoticeBox } from './notice-box.js';
import { Notices } from './notices.js';
import { leaveNote, takeNote } from './previous-page.js';
import { State, type ResumingSocket } from './resuming-socket.js';
import { TicketHold } from './ticket-hold.js';

/** What a page and its frames share: one keep-alive socket, one notice, and the pace of attempts to connect again. */
export class PageSession {
  ended = false;
  private readonly Native = WebSocket;
  private readonly wsAddress: string;
  private readonly notices: Notices;
  private readonly probe: GatewayProbe;
  private readonly hold: TicketHold;
  private readonly sockets = new Set<ResumingSocket>();

  /** `address` is the session's, with its last slash. */
  constructor(settings: ScriptSettings, address: string, box: NoticeBox | undefined) {
    this.wsAddress = address.replace(/^http/, 'ws');
    this.notices = new Notices(settings, address, box);
    const { outage } = this.notices;
    this.probe = new GatewayProbe(`${address}_ticket`, {
      onEnded: (reason) => this.end(reason),
      onSignedOut: (signedOut) => outage.setSignedOut(signedOut),
    });
    this.hold = new TicketHold(this.wsAddress + KEEPALIVE_PATH, {
      dial: (url) => new this.Native(url),
      beforeRetry: () => this.probe.beforeRetry(),
      onConnected: (connected) => outage.setConnected(this.hold, connected),
      onTicketKnown: (uid) => this.takeOverFromPreviousPage(uid),
      onMaintenance: (maintenance) => this.notices.announce(maintenance),
      onWarning: (warning, countsInput) =>
        this.notices.warn(warning, countsInput ? () => this.noteInput() : undefined),
      onEnded: (reason) => this.end(reason),
    });
    addEventListener('online', () => {
      this.probe.hurry();
      for (const connection of [this.hold, ...this.sockets]) connection.relink();
    });
    this.hold.connect();
  }

  noteInput(): void {
    this.hold.noteInput();
  }

  async beforeRetry(): Promise<void> {
    await this.probe.beforeRetry();
  }

  noteDropped(socket: ResumingSocket): void {
    this.notices.outage.setConnected(socket, false);
  }

  noteSettled(socket: ResumingSocket): void {
    if (socket.readyState === State.CLOSED) return this.forget(socket);
    this.sockets.add(socket);
    this.notices.outage.setConnected(socket, true);
  }

  /** The socket has closed, or its frame is gone. */
  forget(socket: ResumingSocket): void {
    this.sockets.delete(socket);
    this.notices.outage.giveUpOn(socket);
  }

  /** For each WebSocket to the app, resumable or not. */
  watch(socket: EventTarget): void {
    const { notices } = this;
    socket.addEventListener('open', () => {
      notices.outage.noteAppSocketOpened();
      socket.addEventListener('close', (event) => {
        if ((event as CloseEvent).code === ABNORMAL) notices.outage.noteAppSocketBroken();
        notices.withdrawReconnected();
      });
    });
  }

  private end(reason: string): void {
    this.ended = true;
    this.hold.stop();
    this.notices.end(reason);
    for (const socket of this.sockets) socket.finish();
  }

  private takeOverFromPreviousPage(uid: string): void {
    addEventListener('pagehide', () => {
      const resumes = [...this.sockets].map((socket) => socket.nextResumeQuery());
      if (!this.ended) leaveNote(uid, { keepalive: this.hold.socketName, resumes });
    });
    const previous = takeNote(uid);
    if (!previous) return;
    this.hold.replace(previous.keepalive);
    for (const query of previous.resumes) {
      const link = new this.Native(this.wsAddress + RESUME_PATH + query, RESUME_SUBPROTOCOL);
      link.onopen = () => link.close(LinkClose.done);
    }
  }
}
