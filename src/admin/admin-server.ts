import express from 'express';
import { once } from 'node:events';
import type { Server } from 'node:http';
import { prometheusContentType } from 'prom-client';
import type { PoolReport } from '../pool/metrics-interface.js';

export interface AdminSources {
  /** Why this replica should get no new traffic, if so. */
  readonly unready: () => string | undefined;
  readonly pools: () => Promise<readonly PoolReport[]>;
  readonly metrics: () => Promise<string>;
}

/** Health, figures and metrics, on a listener of their own so that no visitor reaches them. */
export async function serveAdmin(
  sources: AdminSources,
  host: string | undefined,
  port: number,
): Promise<Server> {
  const app = express().disable('x-powered-by').disable('etag').set('env', 'production');
  app.get('/healthz', (_request, response) => void response.type('text').send('ok\n'));
  app.get('/readyz', (_request, response) => {
    const why = sources.unready();
    response
      .status(why ? 503 : 200)
      .type('text')
      .send(`${why ?? 'ok'}\n`);
  });
  app.get('/pools', async (_request, response) => void response.json(await sources.pools()));
  app.get('/metrics', async (_request, response) => {
    response.setHeader('content-type', prometheusContentType).end(await sources.metrics());
  });
  app.use((_request, response) => {
    response.status(404).type('text').send('This port serves /healthz, /readyz, /pools and /metrics.\n');
  });
  const server = app.listen({ host, port });
  await once(server, 'listening');
  return server;
}
