/** Turns what the API server sends into plain JSON, or into an `ApiError`. */
import type { IncomingMessage } from 'node:http';
import { parseJson } from '../api/mapping.js';
import { ApiError } from './store.js';

const LINE_FEED = 10;

/** A 404 for a whole kind of object, not for one of them: its CRD is not installed. */
export class UnknownKindError extends ApiError {
  constructor(message: string) {
    super(404, message);
  }
}

export interface Status {
  readonly code?: number;
  readonly message?: string;
  readonly details?: { readonly name?: string; readonly retryAfterSeconds?: number };
}

export function errorOf(code: number, status: Status, retryAfter?: string): ApiError {
  const message = status.message ?? `the API server answered ${code}`;
  // A 404 names what is missing, be it the object or its namespace, unless the path itself is unknown.
  if (code === 404 && !status.details?.name) return new UnknownKindError(message);
  return new ApiError(code, message, Number(retryAfter) || status.details?.retryAfterSeconds);
}

/** Undefined for anything but a JSON object. */
export function parseObject(text: string): object | undefined {
  const value = parseJson(text);
  return typeof value === 'object' ? (value ?? undefined) : undefined;
}

export function parseAnswer(code: number, text: string, retryAfter?: string): object {
  const value = parseObject(text);
  if (code >= 300) throw errorOf(code, value ?? {}, retryAfter);
  if (!value) throw new ApiError(0, "the API server's answer is not JSON");
  return value;
}

export function readBody(response: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    response.on('data', (chunk: Buffer) => chunks.push(chunk));
    response.on('end', () => resolve(Buffer.concat(chunks))).on('error', reject);
  });
}

/** Hands on each line of a stream as an object. What `onObject` throws ends the stream. */
export async function readLines(
  body: AsyncIterable<Buffer>,
  onObject: (value: object) => void,
): Promise<void> {
  let pieces: Buffer[] = [];
  for await (const chunk of body) {
    let from = 0;
    for (let end; (end = chunk.indexOf(LINE_FEED, from)) >= 0; from = end + 1) {
      const line = Buffer.concat([...pieces, chunk.subarray(from, end)]).toString();
      pieces = [];
      if (line) onObject(parseAnswer(200, line));
    }
    if (from < chunk.length) pieces.push(chunk.subarray(from));
  }
}

/** Throws the API server's error, if that is what it has answered. */
export async function expectSuccess(response: IncomingMessage): Promise<void> {
  const { statusCode = 0, headers } = response;
  if (statusCode !== 200) parseAnswer(statusCode, String(await readBody(response)), headers['retry-after']);
}
