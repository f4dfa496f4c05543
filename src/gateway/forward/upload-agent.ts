import { Socket, type NetConnectOpts } from 'node:net';
import { LargeHeadersAgent } from './large-headers-agent.js';

type WriteCallback = (error?: NodeJS.ErrnoException | null) => void;

/** After a reset the write stays pending, so nothing more is sent. Reading then ends the socket, as it finds the reset. */
function unlessReset(done: WriteCallback): WriteCallback {
  return (error) => {
    if (error?.code !== 'EPIPE' && error?.code !== 'ECONNRESET') done(error);
  };
}

class UploadSocket extends Socket {
  override _write(chunk: unknown, encoding: BufferEncoding, done: WriteCallback): void {
    super._write(chunk, encoding, unlessReset(done));
  }

  override _writev(chunks: { chunk: unknown; encoding: BufferEncoding }[], done: WriteCallback): void {
    super._writev?.(chunks, unlessReset(done));
  }
}

/**
 * An app may refuse an upload and close without reading it, which resets the connection. Its answer has arrived by
 * then, but Node.js would drop the socket unread at the first write that fails. These sockets read on to their end.
 */
export class UploadAgent extends LargeHeadersAgent {
  override createConnection(options: object): Socket {
    const socket = new UploadSocket(options);
    return socket.connect(options as NetConnectOpts);
  }
}
