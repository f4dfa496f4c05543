import type { ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';
import { parsePageReport } from '../../pool/script-protocol/keepalive.js';
import { ABNORMAL, LinkClose } from '../../pool/script-protocol/resume.js';
import type { Session } from '../../pool/tickets/session.js';
import { TicketUpdates, type UpdateOptions } from './ticket-updates.js';

/** Each page has two. A ticket with more open pages still works, but the drops of the oldest cannot be called off. */
const NAMES_REMEMBERED = 64;
/** How soon a browser opens the next stream of events. It is well below the shortest idle timeout. */
const STREAM_RETRY_MS = 200;

/** The keep-alive sockets. Each counts as an open connection of its ticket, and as activity only when it reports input. */
export class TicketHolds {
  private readonly updates = new Set<TicketUpdates>();
  /** For each ticket, how to end a socket that has been replaced: by its page's id, and by its own name. */
  private readonly enders = new WeakMap<Session, Map<string, () => void>>();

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

    // Without this, a page that came back and was then closed would keep its ticket for the rest of the wait.
    const end = (): void => {
      replaced = true;
      callOffDrop?.();
      socket.terminate();
    };
    this.endReplaced(session, page);
    this.remember(session, page, end);
    const updates = new TicketUpdates(this.options, session, (update) => socket.send(JSON.stringify(update)));
    this.updates.add(updates);
    let stopReporting: (() => void) | undefined;
    socket.on('message', (data: Buffer) => {
      const { input, name, replaces } = parsePageReport(data.toString());
      if (replaces && !this.endReplaced(session, replaces))
        this.options.service.replaceSocket(session, replaces);
      if (name) this.remember(session, name, end);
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

  /** Returns whether this replica knew that socket. */
  private endReplaced(session: Session, name: string): boolean {
    const enders = this.enders.get(session);
    enders?.get(name)?.();
    return enders?.delete(name) ?? false;
  }

  private remember(session: Session, name: string, end: () => void): void {
    const enders = this.enders.get(session) ?? new Map<string, () => void>();
    this.enders.set(session, enders.set(name, end));
    session.onKeepaliveReplaced = (replaced) => void this.endReplaced(session, replaced);
    const [oldest = ''] = enders.keys();
    if (enders.size > NAMES_REMEMBERED) enders.delete(oldest);
  }
}
