import type { ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';
import { parsePageReport } from '../../pool/script-protocol/keepalive.js';
import { ABNORMAL, LinkClose } from '../../pool/script-protocol/resume.js';
import type { Session } from '../../pool/tickets/session.js';
import { TicketUpdates, type UpdateOptions } from './ticket-updates.js';

/** A ticket with more open pages than this still works, but the drops of the oldest cannot be called off. */
const PAGES_REMEMBERED = 32;
/** How soon a browser opens the next stream of events. It is well below the shortest idle timeout. */
const STREAM_RETRY_MS = 200;

/** The keep-alive sockets. Each counts as an open connection of its ticket, and as activity only when it reports input. */
export class TicketHolds {
  private readonly updates = new Set<TicketUpdates>();
  /** For each page of a ticket, what to do when it connects again or another page replaces it. */
  private readonly pages = new WeakMap<Session, Map<string, () => void>>();

  constructor(private readonly options: UpdateOptions) {}

  /** `page` is set for the session script, which wants updates. */
  add(socket: WebSocket, session: Session, page: string | undefined, onEnd: (reason: string) => void): void {
    const detach = session.attach(onEnd);
    let replaced = false;
    let callOffDrop: (() => void) | undefined;
    socket.once('close', (code) => {
      if (!replaced && (code === ABNORMAL || code === LinkClose.abandoned)) callOffDrop = session.noteDrop();
      detach();
    });
    if (page === undefined) return;

    this.replace(session, page, () => {
      replaced = true;
      callOffDrop?.();
      socket.terminate();
    });
    const updates = new TicketUpdates(this.options, session, (update) => socket.send(JSON.stringify(update)));
    this.updates.add(updates);
    let stopReporting: (() => void) | undefined;
    socket.on('message', (data: Buffer) => {
      const { input, replaces } = parsePageReport(data.toString());
      if (replaces !== undefined) this.pages.get(session)?.get(replaces)?.();
      if (input !== undefined) stopReporting ??= session.noteReportingPage();
      if (!input) return;
      session.noteInput();
      updates.noteInput();
    });
    socket.once('close', () => {
      stopReporting?.();
      updates.stop();
      this.updates.delete(updates);
    });
  }

  /** For a page that cannot open a socket: the updates as server-sent events. The returned function ends them. */
  addStream(res: ServerResponse, session: Session): () => void {
    res.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      'x-accel-buffering': 'no',
    });
    res.write(`retry: ${STREAM_RETRY_MS}\n\n`);
    const updates = new TicketUpdates(this.options, session, (update) =>
      res.write(`data: ${JSON.stringify(update)}\n\n`),
    );
    const end = (lastEvent = ''): void => {
      updates.stop();
      if (this.updates.delete(updates)) res.end(lastEvent);
    };
    const detach = session.attach((reason) => end(`event: ended\ndata: ${reason}\n\n`));
    this.updates.add(updates);
    res.once('close', () => {
      end();
      detach();
    });
    return end;
  }

  beat(): void {
    for (const updates of this.updates) updates.beat();
  }

  /** Without this, a page that came back and was then closed would keep its ticket for the rest of the wait. */
  private replace(session: Session, page: string, onReturn: () => void): void {
    const pages = this.pages.get(session) ?? new Map<string, () => void>();
    this.pages.set(session, pages);
    pages.get(page)?.();
    pages.delete(page);
    pages.set(page, onReturn);
    const [oldest = ''] = pages.keys();
    if (pages.size > PAGES_REMEMBERED) pages.delete(oldest);
  }
}
