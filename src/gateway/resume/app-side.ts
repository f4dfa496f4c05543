import type { Socket } from 'node:net';
import { mustYield } from '../../async/time-slices.js';
import { ABNORMAL, CLOSE, closePiece, FIN, Opcode, type Piece } from '../../pool/script-protocol/resume.js';
import { frameOf, FrameReader } from './app-frames.js';

const PING = FIN | Opcode.ping;
const PONG = FIN | Opcode.pong;
const PROTOCOL_ERROR = 1002;

function ignore(): void {}

/** The open WebSocket to the app. It answers pings and close frames, and is read only as fast as `read` is called. */
export class AppSide {
  /** Called when `read` may have a piece, or `busy` has turned false. */
  onReady: () => void = ignore;
  /** Whether a close frame has gone to the app. */
  closing = false;
  private readonly reader = new FrameReader();
  private needsInput = true;
  /** It waits for its pool's next time slice. One read can hold 32,000 frames, and a pool can have many sockets. */
  private yielded = false;
  /** Whether `read` has returned the close, which is the last piece. */
  private finished = false;
  /** While the app does not read, only its latest ping is owed an answer. */
  private pong: Piece | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly pool: string,
    private readonly lingerMs: number,
  ) {
    socket.setNoDelay(true).on('error', ignore);
    socket.on('data', (chunk: Buffer) => {
      if (this.finished) return;
      this.reader.push(chunk);
      this.needsInput = false;
      this.onReady();
      if (!this.needsInput && !this.finished) socket.pause();
    });
    socket.on('drain', () => {
      this.answerPing();
      this.onReady();
    });
    socket.on('end', () => socket.destroy()).on('close', () => this.onReady());
  }

  /** The app has not taken what was written. */
  get busy(): boolean {
    return this.socket.writableNeedDrain;
  }

  /** The next piece for the page. However the connection ends, the last piece is a close. */
  read(): Piece | undefined {
    while (!this.finished && !this.yielded) {
      const piece = this.reader.next();
      if (piece === 'malformed') return this.finish(closePiece(ABNORMAL), closePiece(PROTOCOL_ERROR));
      if (!piece) return this.socket.destroyed ? this.finish(closePiece(ABNORMAL)) : this.awaitInput();
      this.yielded = mustYield(this.pool, this.resume);
      if (piece[0] === CLOSE) return this.finish(piece, piece);
      if (piece[0] === PING) {
        this.pong = piece.fill(PONG, 0, 1);
        if (!this.busy) this.answerPing();
      } else if (piece[0] !== PONG) {
        return piece;
      }
    }
    return undefined;
  }

  write(piece: Uint8Array): void {
    if (this.closing || !this.socket.writable) return;
    this.closing = piece[0] === CLOSE;
    this.socket.write(frameOf(piece));
  }

  /** Sends this close unless one was sent, and gives the app a moment to hang up. */
  end(close: Piece): void {
    this.write(close);
    this.finished = true;
    this.socket.resume().end();
    setTimeout(() => this.destroy(), this.lingerMs).unref();
  }

  destroy(): void {
    this.socket.destroy();
  }

  private finish(forPage: Piece, forApp?: Piece): Piece {
    if (forApp) this.end(forApp);
    this.finished = true;
    return forPage;
  }

  private readonly resume = (): void => {
    this.yielded = false;
    this.onReady();
  };

  private awaitInput(): undefined {
    this.needsInput = true;
    if (this.socket.isPaused()) this.socket.resume();
  }

  private answerPing(): void {
    if (this.pong) this.write(this.pong);
    this.pong = undefined;
  }
}
