import { costOf, type Piece } from './resume.js';

/** The pieces that the other side has not acknowledged. Counts run from the start of the socket. */
export class Outbox {
  /** Of all pieces that are kept. */
  cost = 0;
  /** Of those that have been sent. */
  sentCost = 0;
  private readonly pieces: Piece[] = [];
  private acknowledged = 0;
  private sent = 0;

  add(piece: Piece): void {
    this.pieces.push(piece);
    this.cost += costOf(piece);
  }

  /** The next piece to send, which counts as sent from now on. */
  next(): Piece | undefined {
    const piece = this.pieces[this.sent - this.acknowledged];
    if (!piece) return undefined;
    this.sent += 1;
    this.sentCost += costOf(piece);
    return piece;
  }

  /** Forgets the first `count` pieces. False for a count that the other side cannot have. */
  acknowledge(count: number): boolean {
    if (!this.isPossible(count)) return false;
    const freed = totalCost(this.pieces.splice(0, count - this.acknowledged));
    this.cost -= freed;
    this.sentCost -= freed;
    this.acknowledged = count;
    return true;
  }

  /** Sends again all that follows the first `count` pieces. False for a count that the other side cannot have. */
  rewind(count: number): boolean {
    if (!this.isPossible(count)) return false;
    this.sentCost -= totalCost(this.pieces.slice(count - this.acknowledged, this.sent - this.acknowledged));
    this.sent = count;
    return true;
  }

  private isPossible(count: number): boolean {
    return Number.isInteger(count) && count >= this.acknowledged && count <= this.sent;
  }
}

function totalCost(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, piece) => sum + costOf(piece), 0);
}
