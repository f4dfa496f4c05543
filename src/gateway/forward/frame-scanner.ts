const CONTROL = 0x08;
const CLOSE = 0x88;
const PONG = 0x8a;
const NONE: readonly number[] = [];

/** Follows the frames of one direction of a WebSocket (RFC 6455, 5.2) as they pass, and keeps none of their bytes. */
export class FrameScanner {
  /** Whether a close frame has begun. */
  sawClose = false;
  /** Where in the last chunk a pong began. */
  pongs = NONE;
  /** How many bytes of the current header have passed. */
  private seen = 0;
  private lengthEnd = 2;
  private headerEnd = 2;
  private payload = 0;
  private isData = false;

  /** Whether a frame of our own could go in here. */
  get betweenFrames(): boolean {
    return this.seen === 0 && this.payload === 0;
  }

  /** Takes the next bytes, and says whether any belongs to a data frame. */
  scan(chunk: Uint8Array): boolean {
    let data = false;
    let at = 0;
    let pongs: number[] | undefined;
    while (at < chunk.length) {
      if (this.seen === 0 && this.payload > 0) {
        const skipped = Math.min(this.payload, chunk.length - at);
        this.payload -= skipped;
        at += skipped;
      } else {
        if (this.seen === 0 && chunk[at] === PONG) (pongs ??= []).push(at);
        this.headerByte(chunk[at++] ?? 0);
      }
      data ||= this.isData;
    }
    this.pongs = pongs ?? NONE;
    return data;
  }

  private headerByte(byte: number): void {
    if (this.seen === 0) {
      this.isData = (byte & CONTROL) === 0;
      this.sawClose ||= byte === CLOSE;
    } else if (this.seen === 1) {
      const length = byte & 0x7f;
      this.payload = length < 126 ? length : 0;
      this.lengthEnd = length < 126 ? 2 : length === 126 ? 4 : 10;
      this.headerEnd = this.lengthEnd + (byte & 0x80 ? 4 : 0);
    } else if (this.seen < this.lengthEnd) {
      this.payload = this.payload * 256 + byte;
    }
    this.seen = this.seen + 1 === this.headerEnd ? 0 : this.seen + 1;
  }
}
