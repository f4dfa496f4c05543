import { Agent, type ClientRequest } from 'node:http';
import { LIMITS } from '../limits-and-timeouts.js';

declare module 'node:http' {
  interface Agent {
    /** Node calls this for each new request, before it sets up the parser for the answer. */
    addRequest(request: ClientRequest, options: object): void;
  }
}

/** Raises Node's limits on an answer's headers, for which http-proxy-middleware has no option. */
export class LargeHeadersAgent extends Agent {
  override addRequest(...[request, options]: Parameters<Agent['addRequest']>): void {
    // Past its default count Node drops headers silently.
    Object.assign(request, { maxHeaderSize: LIMITS.responseHeaderBytes, maxHeadersCount: 0 });
    super.addRequest(request, options);
  }
}
