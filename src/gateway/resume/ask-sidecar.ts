import { connect } from 'node:net';
import { WebSocket } from 'ws';
import { isMapping, parseJson } from '../../api/mapping.js';
import { PAGE_PIECE_BYTES } from '../../pool/script-protocol/resume.js';
import {
  LINK_PATH,
  type LinkAnswer,
  type LinkRequest,
  type SidecarAddress,
} from '../../pool/sidecar-protocol.js';
import { listenTo, type Link } from './link-server.js';

/** The characters of a header's value. The Pod's owner controls what answers on the sidecar's port. */
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

export type Outcome =
  | LinkAnswer
  /** Nothing listens on the port, so the sidecar has lost any socket that it had. */
  | { readonly state: 'down'; readonly why: string }
  | { readonly state: 'silent'; readonly why: string };

function parseAnswer(text: string): LinkAnswer | undefined {
  const answer = parseJson(text);
  if (!isMapping(answer)) return undefined;
  const { state, id, cookies = [], why, error } = answer;
  const isHeader = (value: unknown): value is string => typeof value === 'string' && HEADER_VALUE.test(value);
  const reason = (value: unknown): string => (typeof value === 'string' ? value.slice(0, 200) : '');
  if (!Array.isArray(cookies) || !cookies.every(isHeader)) return undefined;
  if (state === 'linked' && typeof id === 'string') return { state, id: id.slice(0, 600), cookies };
  if (state === 'gone' || state === 'not-yours') return { state, cookies };
  if (state === 'app-failed') return { state, error: reason(error) };
  return state === 'declined' ? { state, why: reason(why) } : undefined;
}

/**
 * Asks a sidecar for a link, and calls `onOutcome` once. That is no promise, since the caller must take the link over
 * before its next message. The request goes out only after the sidecar has accepted the connection, so one that hangs
 * and wakes later does not ask the app for a socket that the replica has opened meanwhile.
 */
export function askSidecar(
  { host, port }: SidecarAddress,
  request: LinkRequest,
  acceptMs: number,
  onOutcome: (outcome: Outcome) => void,
): Link {
  const tcp = connect({ host, port });
  const webSocket = new WebSocket(`ws://sidecar${LINK_PATH}`, {
    createConnection: () => tcp,
    perMessageDeflate: false,
    autoPong: false,
    allowSynchronousEvents: false,
    maxPayload: 1 + PAGE_PIECE_BYTES,
  });
  const link = { webSocket, tcp };
  listenTo(link);
  let failure: Outcome = { state: 'silent', why: `it did not answer within ${acceptMs} ms` };
  const timer = setTimeout(() => webSocket.terminate(), acceptMs);
  const onError = ({ code, message }: NodeJS.ErrnoException): void => {
    failure = { state: code === 'ECONNREFUSED' ? 'down' : 'silent', why: message };
  };
  const onClose = (): void => settle(failure);
  const onMessage = (data: Buffer): void =>
    settle(parseAnswer(data.toString()) ?? { state: 'silent', why: 'its answer is malformed' });
  const settle = (outcome: Outcome): void => {
    clearTimeout(timer);
    webSocket.off('close', onClose).off('message', onMessage);
    if (outcome.state !== 'linked') webSocket.terminate();
    onOutcome(outcome);
  };
  tcp.on('error', onError);
  webSocket.on('close', onClose).on('message', onMessage);
  webSocket.once('open', () => {
    clearTimeout(timer);
    failure = { state: 'silent', why: 'it closed the connection' };
    webSocket.send(JSON.stringify(request));
  });
  return link;
}
