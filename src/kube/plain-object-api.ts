import {
  createConfiguration,
  HttpMethod,
  KubernetesObjectApi,
  ResponseContext,
  SelfDecodingBody,
  ServerConfiguration,
  wrapHttpLibrary,
  type RequestContext,
} from '@kubernetes/client-node';
import type { IncomingMessage } from 'node:http';
import { parseAnswer, readBody, UnknownKindError } from './answers.js';
import { delayAfter } from './back-off.js';
import { pause } from '../async/pause.js';
import { CredentialsError } from './credentials.js';
import { ApiError, hasStatus, NoAnswerInTime, type Kind } from './store.js';
import type { Limits, Transport } from './transport.js';

const READ_BACK_OFF = { firstMs: 50, maxMs: 1000 };
const READ_TRIES = 3;

/** Repeats a read that failed quickly. */
export async function retryRead<T>(read: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await read();
    } catch (error) {
      const isSlow = error instanceof NoAnswerInTime || error instanceof CredentialsError;
      const mayPass = hasStatus(error, 0, 429, 500, 502, 503, 504) && !isSlow;
      const delay = delayAfter(tries, READ_BACK_OFF, error);
      if (!mayPass || tries === READ_TRIES || delay > READ_BACK_OFF.maxMs) throw error;
      await pause(delay);
    }
  }
}

async function toResponseContext(response: IncomingMessage): Promise<ResponseContext> {
  const body = new SelfDecodingBody(Promise.resolve(await readBody(response)));
  return new ResponseContext(response.statusCode ?? 0, response.headers as Record<string, string>, body);
}

/**
 * The library's dynamic client, with two changes. Objects stay plain JSON, because its models drop the fields
 * that they don't know. And requests go over our transport, because its own makes a TLS handshake for each.
 *
 * This leans on the library's protected members, so package.json names its exact version, and
 * test/unit/kube/client-library.test.ts checks each assumption.
 */
export class PlainObjectApi extends KubernetesObjectApi {
  private readonly discoveries = new Map<string, Promise<unknown>>();
  private readonly limits: WeakMap<RequestContext, Limits>;

  /** `discovery` bounds the requests that the library makes by itself. */
  constructor(server: string, transport: Transport, discovery: Limits) {
    const limits = new WeakMap<RequestContext, Limits>();
    const send = (request: RequestContext): Promise<ResponseContext> =>
      transport.send(request, limits.get(request) ?? discovery, toResponseContext);
    const baseServer = new ServerConfiguration(server, {});
    super(createConfiguration({ baseServer, httpApi: wrapHttpLibrary({ send }) }));
    this.limits = limits;
  }

  /** The path of a kind's collection, found by discovery. A kind that was not found is looked for again next time. */
  async pathOf({ apiVersion, kind }: Kind, namespace: string | undefined): Promise<string> {
    // A burst of first calls shares one look-up.
    const key = `${apiVersion}/${kind}`;
    const discovery = this.discoveries.get(key) ?? this.resource(apiVersion, kind);
    this.discoveries.set(key, discovery);
    const found = await discovery.finally(() => this.discoveries.delete(key));
    if (!found) throw new UnknownKindError(`${apiVersion} has no ${kind}`);
    return this.specUriPath({ apiVersion, kind, metadata: { namespace } }, 'list');
  }

  request(method: `${HttpMethod}`, path: string, body?: object): RequestContext {
    const request = this.configuration.baseServer.makeRequestContext(path, HttpMethod[method]);
    request.setHeaderParam('Accept', 'application/json');
    if (body) {
      request.setHeaderParam(
        'Content-Type',
        `application/${method === 'PATCH' ? 'merge-patch+json' : 'json'}`,
      );
      request.setBody(JSON.stringify(body));
    }
    return request;
  }

  call<T extends object>(method: `${HttpMethod}`, path: string, limits: Limits, body?: object): Promise<T> {
    const request = this.request(method, path, body);
    this.limits.set(request, limits);
    return this.requestPromise<T>(request);
  }

  /** A write may have happened though it failed, so its caller decides whether to repeat it. */
  protected override requestPromise<T extends object>(request: RequestContext): Promise<T> {
    const send = (): Promise<T> => super.requestPromise<T>(request);
    return request.getHttpMethod() === HttpMethod.GET ? retryRead(send) : send();
  }

  protected override async processResponse<T extends object>(response: ResponseContext): Promise<T> {
    const { httpStatusCode, headers, body } = response;
    return parseAnswer(httpStatusCode, await body.text(), headers['retry-after']) as T;
  }
}

/** An empty name or ".." would address a whole collection, and a DELETE would then empty it. */
export function segment(name: string): string {
  if (/^\.{0,2}$|[/%]/.test(name)) throw new ApiError(400, `${JSON.stringify(name)} is not a valid name`);
  return encodeURIComponent(name);
}
